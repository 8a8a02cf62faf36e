"""Tells whether samples can be the counts of the instrument that the inventory describes."""

import numpy as np

from seiscomp_mwpd.signals.arrays import Samples
from seiscomp_mwpd.signals.defects import are_whole
from seiscomp_mwpd.signals.instrument import Instrument
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series

# By `is_accelerometer`, in m/s and m/s^2. The quietest is a tenth of Peterson's (1993) low-noise
# model in the microseism, or of the best accelerometer's own noise; the strongest is twice the
# swing of any record.
_QUIETEST = {False: 4e-9, True: 1e-7}
_STRONGEST = {False: 20.0, True: 150.0}
# Up to these, the inventory itself describes records in physical units. By `has_round_gain`.
_PHYSICAL_GAIN = {False: 100.0, True: 2e6}
_LEAST_SWING, _SMALL_SWING = 2.0, 1000.0  # counts
_NOISELESS = 1e-6  # of the swing; only synthetics are quieter


def are_processed(counts: Samples) -> bool:
    """Fractions come of filtering, resampling or correcting, which no response tells of."""
    if counts.dtype.kind != "f":
        return False
    steps = np.diff(counts[:4097].astype(float))
    steps = steps[np.isfinite(steps)]
    return bool(steps.any()) and not are_whole(steps)


def check_counts(counts: Series, instrument: Instrument, said_corrected: bool) -> None:
    """`said_corrected` is for a record whose header says that its response was removed."""
    values, gain, kind = counts.values, instrument.flat_gain, instrument.is_accelerometer
    swing = float(values.max() - values.min())
    unit = "m/s^2" if kind else "m/s"
    if swing > _STRONGEST[kind] * gain:
        words = f"with this response the samples swing by {swing / gain:.2g} {unit}"
        raise Rejected(Reason.NOT_COUNTS, f"{words}; is it the one for these counts?")
    head = values[:4097]
    is_physical = gain < _PHYSICAL_GAIN[instrument.has_round_gain]
    if is_physical or len(head) < 2 or are_whole(head[1:] - head[:-1]):
        return
    lead = counts.between(-np.inf, 0).values
    noise = float(lead.std()) if len(lead) else 0.0
    too_quiet = swing < _SMALL_SWING and _NOISELESS * swing < noise < _QUIETEST[kind] * gain
    if swing < _LEAST_SWING or too_quiet:
        words = f"the samples are fractions and swing by only {swing:.2g}"
    elif said_corrected and not instrument.has_round_gain:
        words = "the samples are fractions and their header says ground motion"
    else:
        return
    raise Rejected(Reason.NOT_COUNTS, f"{words}; give raw counts, with the response not removed")
