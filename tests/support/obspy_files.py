"""Our readers against ObsPy's, on the files that come with ObsPy."""

import io
import multiprocessing
import os
import warnings
from pathlib import Path

import numpy as np
import obspy
import obspy.signal.headers  # once, not in every child

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import inputs, sac, waveforms
from seiscomp_mwpd.formats.readers.metadata import channel_id
from seiscomp_mwpd.formats.readers.recognition import FORMATS, format_of
from seiscomp_mwpd.formats.readers.unpack import HEAD_BYTES, Blob
from seiscomp_mwpd.signals.instrument import instrument_of
from seiscomp_mwpd.signals.rejection import Rejected

OBSPY = Path(obspy.__file__).parent
AGREES, WARNED, REFUSED = "agree", "differ with a warning", "are refused with a cause"
SILENT, UNCHECKED = "differ in silence", "have nothing to compare with"
_OBSPY_NAMES = {"StationXML": "STATIONXML", "SCML": None, "full SEED": "SEED"}
_FREQUENCIES_HZ = np.geomspace(0.001, 2.0, 67)


def blob_of(path):
    data = path.read_bytes()
    return Blob(path.name, data[:HEAD_BYTES], lambda: data)


def data_files():
    return sorted(path for path in OBSPY.rglob("data/**/*") if path.is_file())


def _quietly(read, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read(*arguments, **options)
        except Exception:
            return None


def _evalresp(channels):
    """In a process of its own, since evalresp crashes on some responses and prints about others."""

    def work(sender):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        for channel in channels:
            evaluate = getattr(channel.response, "get_evalresp_response_for_frequencies", None)
            sender.send(_quietly(evaluate, _FREQUENCIES_HZ, "VEL"))

    receiver, sender = multiprocessing.Pipe(False)
    process = multiprocessing.get_context("fork").Process(target=work, args=(sender,))
    process.start()
    sender.close()
    results = []
    try:
        for _ in channels:
            results.append(receiver.recv())
    except EOFError:
        results += [None, *_evalresp(channels[len(results) + 1 :])]
    process.join()
    return results


def inventory_verdicts(path):
    """For each epoch of each vertical channel: its id, the verdict, and what there is to say."""
    blob = blob_of(path)
    kind = format_of(blob)
    if kind not in ("StationXML", "SCML", "SEED", "full SEED", "RESP"):
        return []
    inventory = _quietly(obspy.read_inventory, str(path), _OBSPY_NAMES.get(kind, kind))
    theirs = [
        (channel_id(network.code, station.code, channel.location_code, channel.code), channel)
        for network in inventory or ()
        for station in network
        for channel in station
        if channel.code.upper().endswith("Z")
    ]
    said = []
    try:
        ours = inputs.read_inventory(kind, blob, (), lambda name: name.endswith("Z"), said.append)
    except InputError as error:
        return [(name, REFUSED, str(error)) for name, _ in theirs]
    verdicts = []
    for (name, channel), expected in zip(theirs, _evalresp([channel for _, channel in theirs])):
        start = channel.start_date.timestamp if channel.start_date else -np.inf
        own = next((c for c in ours if c.id == name and np.isclose(c.start, start, 0, 1)), None)
        if own is None:
            verdicts.append((name, REFUSED if said else SILENT, " ".join(said) or "it is missing"))
        else:
            ours.remove(own)
            verdicts.append((name, *_response_verdict(own, expected, channel.sample_rate)))
    return verdicts


def _response_verdict(channel, expected, rate_hz):
    try:
        instrument = instrument_of(channel, 200.0)
    except Rejected as rejected:
        return REFUSED, str(rejected)
    if expected is None or not np.isfinite(expected).all():
        return UNCHECKED, ""
    # Channels under 5 samples a second serve only for long periods.
    band = (np.inf if (rate_hz or 5) >= 5 else 0.2 * rate_hz) >= _FREQUENCIES_HZ
    found = np.abs(instrument(2j * np.pi * _FREQUENCIES_HZ))
    ratios = found[band] / np.maximum(np.abs(expected[band]), 1e-300)
    if not band.any() or np.abs(ratios - 1).max() <= 0.03:
        return AGREES, ""
    worst = np.abs(ratios - 1).argmax()
    words = f"{ratios[worst]:.3g} times at {_FREQUENCIES_HZ[worst]:.3g} Hz"
    warning = instrument.warning or (instrument.assumed and "only a sensitivity")
    return (WARNED, f"{words}: {warning}") if warning else (SILENT, words)


def _samples(runs):
    """By channel, every sample with its time to a quarter of a sample, in one order."""
    found = {}
    for name, start, rate_hz, counts in sorted(runs, key=lambda run: (*run[:2], len(run[3]))):
        found.setdefault(name, []).append(
            (start + np.arange(len(counts)) / rate_hz, counts, rate_hz)
        )
    return {
        name: (
            np.concatenate([p[0] for p in parts]),
            np.concatenate([p[1] for p in parts]),
            parts[0][2],
        )
        for name, parts in found.items()
    }


def _same_samples(ours, theirs):
    def same(one, other):
        if len(one[0]) != len(other[0]):
            return False
        orders = [np.lexsort((side[0], side[1])) for side in (one, other)]
        return (
            np.array_equal(one[1][orders[0]], other[1][orders[1]], equal_nan=True)
            and np.abs(one[0][orders[0]] - other[0][orders[1]]).max() < 0.51 / one[2]
        )

    return ours.keys() == theirs.keys() and all(same(ours[name], theirs[name]) for name in ours)


def waveform_verdict(path):
    """None for a file that ObsPy does not read as miniSEED, full SEED or SAC."""
    from obspy.io.mseed.core import _is_mseed
    from obspy.io.sac.core import _is_sac, _is_sac_xy

    tests = {"MSEED": _is_mseed, "SAC": _is_sac, "SACXY": _is_sac_xy}
    name = next((name for name, test in tests.items() if _quietly(test, str(path))), None)
    stream = name and _quietly(obspy.read, io.BytesIO(path.read_bytes()), name)
    if not stream:
        return None
    theirs = _samples(
        (
            channel_id(s.network, s.station, s.location, s.channel),
            s.starttime.timestamp,
            s.sampling_rate,
            t.data,
        )
        for t in stream
        if (s := t.stats).npts and s.sampling_rate and t.data.dtype.kind in "iuf"
    )
    blob, said = blob_of(path), []
    kind = format_of(blob)
    if kind not in FORMATS["waveforms"]:
        return REFUSED, "of no known format"
    try:
        if kind == "SAC":
            records = [sac.read_sac(blob.read(), said.append)[0]]
        else:
            records = waveforms.read_miniseed(blob.read(), None, said.append)
    except InputError as error:
        return REFUSED, str(error)
    if _same_samples(_samples((r.id, r.start, r.rate_hz, r.counts) for r in records), theirs):
        return AGREES, ""
    return (WARNED, " ".join(said)) if said else (SILENT, "")
