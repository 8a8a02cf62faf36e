"""Synthetic records of a source of known moment and duration, as a simple sum of pulses.

Nothing here reads the shipped tables or the measuring code: times and spreading come from TauP,
and the instrument is applied by ObsPy.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.event import Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.taup import TauPyModel

from seiscomp_mwpd.formats.readers import obspy_objects
from seiscomp_mwpd.formats.readers.inputs import Inputs
from seiscomp_mwpd.formats.text import parse_time
from seiscomp_mwpd.model import Event, Hypocentre
from seiscomp_mwpd.signals.arrays import Floats

_RATE_HZ, _LEAD_S, _LENGTH = 20.0, 240.0, 2**15
_STS2 = {"zeros": [0j, 0j], "poles": [-0.037 + 0.037j, -0.037 - 0.037j], "gain": 6e8}
_SOURCE_DENSITY, _SOURCE_VP, _SITE_DENSITY, _SITE_VP = 3380.0, 8100.0, 2600.0, 5800.0
_T_STAR_S = 1.0
_SUBEVENT_S = 15.0
_MICROSEISM_M, _MICROSEISM_HZ = 1e-7, 0.15


@dataclass(frozen=True)
class SyntheticSource:
    """A chain of subevents. Each is followed by its reflection from the surface, of the other
    sign, which is the model behind Mwpd's one-sided integrals."""

    mw: float
    duration_s: float
    depth_km: float = 25.0
    latitude: float = -20.0
    longitude: float = -70.7
    roughness: float = 0.1  # high-frequency part of the moment rate; slow ruptures have little
    time: str = "2020-01-01T00:00:00"

    def origin(self) -> Any:
        return Origin(
            time=UTCDateTime(self.time),
            latitude=self.latitude,
            longitude=self.longitude,
            depth=self.depth_km * 1e3,
        )

    def radiated_nm_s(self, times_s: Floats, random: np.random.Generator) -> Floats:
        moment_nm = 10 ** (1.5 * self.mw + 9.1)
        count = max(round(self.duration_s / (2 * _SUBEVENT_S)), 1)
        width_s = self.duration_s / (2 * count - 1)
        lobes = np.sin(np.pi * times_s / width_s) * (times_s >= 0) * (times_s < 2 * count * width_s)
        peak_nm_s = moment_nm / count * np.pi / (2 * width_s)
        frequencies_hz = np.fft.rfftfreq(len(times_s), 1 / _RATE_HZ)
        spectrum = np.fft.rfft(random.normal(size=len(times_s))) * (frequencies_hz > 0.5)
        rough = np.fft.irfft(spectrum / np.maximum(frequencies_hz, 0.5))
        rough *= (times_s >= 0) * (times_s < self.duration_s) / rough.std()
        radiated: Floats = peak_nm_s * (lobes + self.roughness * rough)
        return radiated


@cache
def _ray(depth_km: float, distance_deg: float) -> tuple[float, float]:
    """P time in s and geometrical spreading in m."""
    model = _iasp91()
    near, ray, far = (
        model.get_travel_times(depth_km, distance_deg + step, ["P"])[0] for step in (-3, 0, 3)
    )
    # The ray parameter as angles in the mantle, so that the crust plays no part.
    sines = [arrival.ray_param * _SOURCE_VP / 6.371e6 for arrival in (near, ray, far)]
    turn = abs(np.arcsin(sines[0]) - np.arcsin(sines[2])) / np.radians(6)
    tube = np.sin(np.radians(distance_deg)) * np.sqrt(1 - sines[1] ** 2) / (sines[1] * turn)
    return ray.time, 6.371e6 * float(np.sqrt(tube))


@cache
def _iasp91() -> Any:
    return TauPyModel("iasp91")


def destination(
    latitude: float, longitude: float, distance_deg: float, azimuth_deg: float
) -> tuple[float, float]:
    start, arc, heading = np.radians([latitude, distance_deg, azimuth_deg])
    end = np.arcsin(np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(heading))
    turn = np.arctan2(
        np.sin(heading) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * np.sin(end)
    )
    return float(np.degrees(end)), float((longitude + np.degrees(turn) + 180) % 360 - 180)


def synthetic_network(
    source: SyntheticSource, station_count: int = 12, seed: int = 0
) -> tuple[Any, Any]:
    """An ObsPy Stream and Inventory of stations all around, at 40 to 80 degrees."""
    random = np.random.default_rng(seed)
    times_s = np.arange(_LENGTH) / _RATE_HZ - _LEAD_S
    frequencies_hz = np.fft.rfftfreq(_LENGTH, 1 / _RATE_HZ)
    response = Response.from_paz(
        _STS2["zeros"], _STS2["poles"], _STS2["gain"], input_units="M/S", output_units="COUNTS"
    )
    counts_per_m = response.get_evalresp_response_for_frequencies(frequencies_hz, output="DISP")
    medium = 4 * np.pi * np.sqrt(_SOURCE_DENSITY * _SITE_DENSITY * _SOURCE_VP**5 * _SITE_VP)
    stream, stations = Stream(), []
    for number in range(station_count):
        distance_deg = 40.0 + 10 * (number % 5)
        p_s, spreading_m = _ray(source.depth_km, distance_deg)
        # RMS radiation of P, doubled by the free surface.
        ground = np.fft.rfft(source.radiated_nm_s(times_s, random)) * np.sqrt(4 / 15) * 2
        ground *= np.exp(-np.pi * frequencies_hz * _T_STAR_S) / (medium * spreading_m)
        shape = 1 / (1 + (frequencies_hz / _MICROSEISM_HZ) ** 4)
        noise = np.fft.irfft(np.fft.rfft(random.normal(size=_LENGTH)) * shape)
        ground += np.fft.rfft(noise * _MICROSEISM_M / noise.std())
        counts = np.fft.irfft(ground * counts_per_m) + random.normal(size=_LENGTH)
        kept = counts[: int((_LEAD_S + source.duration_s + 300) * _RATE_HZ)]

        code = f"S{number:03d}"
        header = {"network": "XX", "station": code, "channel": "BHZ", "sampling_rate": _RATE_HZ}
        header["starttime"] = UTCDateTime(source.time) + p_s - _LEAD_S
        stream += Trace(np.round(kept).astype(np.int32), header)
        azimuth_deg = 360.0 * number / station_count
        position = destination(source.latitude, source.longitude, distance_deg, azimuth_deg)
        since = UTCDateTime(2000, 1, 1)
        channel = Channel(
            "BHZ",
            "",
            *position,
            0,
            0,
            0,
            -90,
            sample_rate=_RATE_HZ,
            response=response,
            start_date=since,
        )
        stations.append(Station(code, *position, 0, [channel], start_date=since))
    return stream, Inventory(
        [Network("XX", stations, start_date=UTCDateTime(2000, 1, 1))], "synthetic"
    )


def synthetic_inputs(source: SyntheticSource, station_count: int = 12, seed: int = 0) -> Inputs:
    stream, inventory = synthetic_network(source, station_count, seed)
    hypocentre = Hypocentre(
        parse_time(source.time), source.latitude, source.longitude, source.depth_km
    )
    return Inputs(
        Event(hypocentre),
        list(obspy_objects.channels_of(inventory)),
        list(obspy_objects.records_of(stream)),
    )
