"""What the engine and the doors ask of a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from seiscomp_mwpd.methods.shared import gates, p_wave
from seiscomp_mwpd.methods.shared.p_wave import Recording, StationDuration
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, Rupture, StationMagnitudes
from seiscomp_mwpd.model import Hypocentre
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Group
from seiscomp_mwpd.signals.averaging import median_average
from seiscomp_mwpd.signals.instrument import Instrument
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series
from seiscomp_mwpd.solution import Magnitude, Reading, Solution


@dataclass(frozen=True)
class Context:
    """What a method may know besides its own stations."""

    hypocentre: Hypocentre
    depth_km: float
    settings: Settings
    rupture: Rupture | None  # as the leading P-wave method's stations show it
    durations: Mapping[str, StationDuration]
    earlier: Mapping[str, Measurement]  # of the methods that it comes `after`, if they ran


class Method:
    """A magnitude that reads each record by itself. Only `name` and `read` have no default."""

    name: str
    type_name = ""  # outside the project, where that is not `name`
    colour = "#555555"
    settings: type[Group] | None = None
    after: tuple[str, ...] = ()
    made_from: tuple[str, ...] = ()  # it reads no records, but combines these methods' values
    error = 0.3  # one standard deviation about Mw with many stations
    amplitude_unit = (1e9, "nm")  # as published, and how many of them make the SI unit
    remarks: tuple[tuple[str, str], ...] = ()  # how text shows some of the magnitude's details
    details: tuple[str, ...] = ()  # those that JSON has even without a value
    station_details: tuple[str, ...] = ()  # those of a reading's extras that JSON has
    near_source = False  # it wants the nearest stations, not a spread over the globe

    @property
    def published_as(self) -> str:
        return self.type_name or self.name

    def check_site(self, site: Site, settings: Settings) -> None:
        """Raises `Rejected` outside the method's limits of distance and depth."""

    def check_sensor(self, instrument: Instrument, site: Site, settings: Settings) -> None:
        """Raises `Rejected` for a sensor whose records are not worth requesting."""

    def window_s(self, site: Site, settings: Settings) -> tuple[float, float]:
        """The most of a record, about P, that `read` looks at."""
        return -p_wave.LEAD_S, site.s_delay_s

    def first_window_s(self, settings: Settings) -> float:
        """How long after P a station first gives a reading."""
        return settings.min_window_s

    def most_stations(self, settings: Settings) -> int | None:
        """Where more would only cost time, this many are chosen from all over the globe."""
        return None

    def read(self, recording: Recording) -> Reading:
        """One channel's magnitude. Raises `Rejected` where there is none."""
        raise NotImplementedError

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        """The network's magnitude, from at least one reading."""
        return stations.averaged(median_average, self.error)

    def comments(self, magnitude: Magnitude, solution: Solution) -> dict[str, str]:
        """What is published beside the magnitude and its status."""
        return {}

    def trace(self, recording: Recording, reading: Reading) -> tuple[Series, str, float] | None:
        """What a record section shows of a channel: the signal, and a mark's name and time."""
        return None

    def pace(self, settings: Settings) -> tuple[float, float] | None:
        """The module's least magnitude and seconds between updates, if not the usual ones."""
        return None


class PWaveMethod(Method):
    """One that reads the regional or teleseismic P wave for as long as the rupture lasts.

    These share one transform and one T0 for each channel. `combine` gets the stations that have
    seen enough of the rupture, with their weights and `stations.rupture`.
    """

    regional_stations_fade = True  # as teleseismic ones come in

    def check_sensor(self, instrument: Instrument, site: Site, settings: Settings) -> None:
        gates.check_band(instrument, settings.min_sensor_period_s)
        if instrument.is_accelerometer and site.distance_deg >= settings.teleseismic_deg:
            raise Rejected(Reason.NARROW_BAND, "an accelerometer this far away records only noise")

    def window_s(self, site: Site, settings: Settings) -> tuple[float, float]:
        return -p_wave.LEAD_S, p_wave.last_needed_s(site, settings)

    def trace(self, recording: Recording, reading: Reading) -> tuple[Series, str, float] | None:
        return recording.p_wave.displacement_m, "T0", recording.p_wave.duration.t0_s
