"""The steps of an unscaled Mwpd as one would first write them with ObsPy, for its time alone."""

import sys

import numpy as np
import obspy
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel

folder = sys.argv[1]
origin = obspy.read_events(f"{folder}/event.xml")[0].origins[0]
inventory, model, magnitudes = obspy.read_inventory(f"{folder}/stations.xml"), TauPyModel(), []
for trace in obspy.read(f"{folder}/waveforms.mseed"):
    place = inventory.get_coordinates(trace.id, origin.time)
    degrees = locations2degrees(
        origin.latitude, origin.longitude, place["latitude"], place["longitude"]
    )
    p_time = (
        origin.time + model.get_travel_times(origin.depth / 1e3, degrees, ["P", "Pdiff"])[0].time
    )
    trace.detrend("demean").remove_response(inventory, "VEL", taper=False)
    high = trace.copy().filter("bandpass", freqmin=0.7, freqmax=1.5).slice(p_time)
    envelope = np.convolve(high.data**2, np.bartlett(10 * trace.stats.sampling_rate), "same")
    t0_s = np.flatnonzero(envelope > 0.2 * envelope.max())[-1] * trace.stats.delta
    pulse = (
        trace.filter("highpass", freq=0.005, corners=2)
        .integrate()
        .slice(p_time, p_time + t0_s)
        .data
    )
    integral = max(pulse.clip(0).sum(), -pulse.clip(None, 0).sum()) * trace.stats.delta
    magnitudes.append((np.log10(1.2 * 1.62e19 * 230 * degrees * integral) - 9.1) / 1.5)
print(len(magnitudes), np.median(magnitudes))
