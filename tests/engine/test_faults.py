"""One thing spoilt at a time. The numbers are those of the faults that users of other tools met."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import interpolate, signal

from seiscomp_mwpd.model import Channel, Response
from seiscomp_mwpd.settings.measurement import StationSettings
from seiscomp_mwpd.signals.responses import response_from
from seiscomp_mwpd.signals.stages import Gain, Stage
from tests.support.data import GREAT, mwpd_of, solved, synthetic, with_hypocentre

GOOD = synthetic()
CHANNEL, RECORD = GOOD.channels[0], GOOD.records[0]
RESPONSE, COUNTS = CHANNEL.response, RECORD.counts
RATE, P = 20, 240 * 20  # samples a second, and the sample of P
TIMES_S = (np.arange(len(COUNTS)) - P) / RATE
PEAK = np.abs(COUNTS).max()
BASELINE = solved(GOOD).stations[0]


def spoilt(channels=(CHANNEL,), records=(RECORD,), **options):
    inputs = replace(
        GOOD, channels=[*channels, *GOOD.channels[1:]], records=[*records, *GOOD.records[1:]]
    )
    solution = solved(inputs, **options)
    assert solution.magnitudes["Mwpd"].value == pytest.approx(mwpd_of(GOOD).value, abs=0.03)
    return solution


def station(*arguments, **options):
    own = [s for s in spoilt(*arguments, **options).stations if ".S000." in s.id]
    assert sum(s.used for s in own) <= 1
    return max(own, key=lambda s: s.used)


def assert_same(found):
    assert found.reason is None
    assert found.readings["Mwpd"].magnitude == pytest.approx(
        BASELINE.readings["Mwpd"].magnitude, abs=0.03
    )
    assert found.t0_s == pytest.approx(BASELINE.t0_s, abs=1)


def assert_skipped(found, *reasons):
    assert not found.readings
    assert found.reason.partition(":")[0] in reasons


def responding(**changes):
    return replace(CHANNEL, response=replace(RESPONSE, **changes))


def holding(counts, **changes):
    return replace(RECORD, counts=np.asarray(counts), **changes)


def part(from_s, to_s=math.inf, record=RECORD):
    first, last = P + round(from_s * RATE), P + round(min(to_s, 1e4) * RATE)
    return replace(record, start=record.start + first / RATE, counts=record.counts[first:last])


def filled(value, from_s, to_s, offset=0):
    return holding(np.where((from_s <= TIMES_S) & (to_s > TIMES_S), value, COUNTS + offset))


def through(zeros, poles):
    """The same ground motion as another sensor would record it."""
    length = 8 * len(COUNTS)
    s = 2j * np.pi * np.maximum(np.fft.rfftfreq(length, 1 / RATE), 1e-9)

    def shape(zeros, poles):
        return np.prod([s - z for z in zeros], axis=0) / np.prod([s - p for p in poles], axis=0)

    # Damping the time series keeps the slow parts of the ratio from wrapping around.
    s += 1e-3
    damping = np.exp(-1e-3 * np.arange(len(COUNTS)) / RATE)
    ratio = shape(zeros, poles) / shape(RESPONSE.zeros, RESPONSE.poles)
    return np.fft.irfft(np.fft.rfft(COUNTS * damping, length) * ratio)[: len(COUNTS)] / damping


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *[
            (unit, 1)
            for unit in (
                "m/s",
                "M/SEC",
                "M/s",
                "meters/second",
                "m s-1",
                "m*s**-1",
                "metre per second",
            )
        ],
        *[
            ("nm/s", 1e-9),
            ("NM/SEC", 1e-9),
            ("um/s", 1e-6),
            ("\N{MICRO SIGN}m/s", 1e-6),
            ("mm/s", 1e-3),
            ("CM/S", 1e-2),
        ],
    ],
)
def test_01_02_unit_spellings_and_prefixes(unit, size):
    assert_same(station([responding(unit=unit, gain=RESPONSE.gain * size)]))


@pytest.mark.parametrize("unit", ["", "COUNTS", "V", "PA", "furlong/s", "M/S**2"])
def test_02_03_unknown_or_contradicting_unit(unit):
    assert_skipped(station([responding(unit=unit)]), "unusable response")


def test_a_response_in_displacement():
    gain = RESPONSE.gain * 2 * np.pi * RESPONSE.gain_frequency_hz
    assert_same(station([responding(unit="M", gain=gain, zeros=(0j,) * 3)]))


@pytest.mark.parametrize(
    ("unit", "size"), [("M/S**2", 1), ("m/s/s", 1), ("nm/s^2", 1e-9), ("gal", 1e-2), ("g", 9.80665)]
)
def test_an_accelerometer(unit, size):
    name = "XX.S000..BNZ"
    channel = replace(CHANNEL, id=name, response=Response(RESPONSE.gain * size, unit))
    assert_same(station([channel], [holding(through([0j], []), id=name)]))


def test_a_channel_with_only_a_sensitivity_works():
    solution = spoilt([responding(poles=(), zeros=())])
    assert solution.stations[0].used
    assert any("only a sensitivity" in warning for warning in solution.warnings)


@pytest.mark.parametrize("order", [1, -1])
def test_04_overlapping_epochs(order):
    assert_skipped(station([CHANNEL, responding(gain=9.6e9)][::order]), "ambiguous response")
    assert_same(station([CHANNEL, replace(CHANNEL, start=CHANNEL.start + 5)][::order]))


def test_05_the_epoch_is_chosen_by_the_time_of_the_data():
    change = BASELINE.p_time
    old = replace(responding(gain=6e9), end=change)
    assert_same(station([old, replace(CHANNEL, start=change)]))
    assert_skipped(station([old]), "no response")


def test_06_reversed_polarity():
    assert_same(station([replace(CHANNEL, dip_deg=90.0)], [holding(-COUNTS)]))
    assert_same(station([responding(gain=-RESPONSE.gain)], [holding(-COUNTS)]))


@pytest.mark.parametrize("gain", [0.0, None, math.nan, math.inf, 3.5e17 * 6e8])
def test_07_08_no_usable_gain(gain):
    assert_skipped(station([responding(gain=gain)]), "unusable response")


def test_08_inconsistent_stages_and_a_gross_gain_error():
    sensor = Stage(Gain(40 * RESPONSE.gain, "M/S", 1.0), poles=RESPONSE.poles, zeros=RESPONSE.zeros)
    doubled = response_from([sensor], Gain(RESPONSE.gain, "M/S", 1.0))
    solution = spoilt([replace(CHANNEL, response=doubled)])
    assert_same(solution.stations[0])
    assert any("40 times" in warning for warning in solution.warnings)
    assert_skipped(station([responding(gain=RESPONSE.gain / 1000)]), "outlier")
    assert_skipped(station([]), "no response")


def test_09_gaps():
    offset = holding(COUNTS + 50_000)
    assert_skipped(station(records=[part(-240, 20, offset), part(25, record=offset)]), "gap")
    assert_same(station(records=[part(-240, 200, offset), part(205, record=offset)]))
    assert_same(station(records=[part(-240, -150, offset), part(-145, record=offset)]))


@pytest.mark.parametrize("value", [0, 12345, math.nan, -(2**31)])
def test_gaps_filled_with_a_constant(value):
    assert_skipped(station(records=[filled(value, 8, 13, 50_000)]), "gap", "clipped")
    assert_same(station(records=[filled(value, 200, 205, 50_000)]))


FILLS = {
    "line": interpolate.interp1d,
    "spline": interpolate.CubicSpline,
    "monotone cubic": interpolate.PchipInterpolator,
}


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("kind", ["int32", "float32"])
@pytest.mark.parametrize(("from_s", "to_s"), [(8, 11), (5, 25), (-20, 10)])
def test_gaps_filled_with_a_line_or_a_curve(fill, kind, from_s, to_s):
    def bridged(from_s, to_s):
        kept = (from_s > TIMES_S) | (to_s <= TIMES_S)
        return holding(FILLS[fill](TIMES_S[kept], noisy[kept])(TIMES_S).astype(kind))

    noisy = COUNTS + np.random.default_rng(2).normal(0, 3, len(COUNTS)).round()
    assert_skipped(station(records=[bridged(from_s, to_s)]), "gap")
    assert_same(station(records=[bridged(from_s + 200, to_s + 200)]))


@pytest.mark.parametrize(
    "process", [signal.detrend, lambda x: signal.lfilter([0.3, 0.4, 0.3], [1.001], x)]
)
def test_a_filled_gap_is_found_after_further_processing(process):
    noisy = COUNTS + np.random.default_rng(2).normal(0, 3, len(COUNTS)).round()
    kept = (TIMES_S < 5) | (TIMES_S >= 25)
    bridged = np.interp(TIMES_S, TIMES_S[kept], noisy[kept]).round()
    assert_skipped(station(records=[holding(process(bridged))]), "gap")
    assert_same(station(records=[holding(process(noisy))]))


@pytest.mark.parametrize("unit_m_s", [1, 1e-2, 1e-3, 1e-6])
def test_records_that_are_ground_motion_already(unit_m_s):
    records = [replace(r, counts=r.counts / RESPONSE.gain / unit_m_s) for r in GOOD.records]
    solution = solved(replace(GOOD, records=records))
    assert {each.reason.partition(":")[0] for each in solution.stations} == {"not counts"}
    assert "not counts" in solution.warnings[0]
    assert solution.tsunami.statement != "unlikely"
    assert_same(station([responding(gain=1 / unit_m_s)], records[:1]))


def test_fractions_are_counts_unless_their_header_denies_it():
    fractions = COUNTS * 1.01 - 0.37
    assert_same(station(records=[holding(fractions)]))
    assert_same(station(records=[holding(COUNTS - 0.37, corrected=True)]))
    assert_skipped(station(records=[holding(fractions, corrected=True)]), "not counts")
    assert_skipped(station([responding(gain=1.0)]), "not counts")


def test_a_result_far_under_the_known_magnitude_is_doubted():
    def with_known(magnitude):
        faint = [replace(record, counts=record.counts // 10) for record in GOOD.records]
        return solved(replace(GOOD, event=replace(GOOD.event, magnitude=magnitude), records=faint))

    assert with_known(6.5).tsunami.statement == "unlikely"
    assert "far under the magnitude 8.0" in with_known(8.0).warnings[0]
    assert with_known(8.0).tsunami.statement != "unlikely"


def test_10_11_duplicate_unordered_and_stray_records():
    parts = [part(at, at + 10) for at in range(-240, 320, 10)]
    stray = replace(parts[0], start=RECORD.start - 4 * 3600)
    found = station(records=[stray, *parts[::-1], *parts])
    assert found.readings["Mwpd"].magnitude == pytest.approx(
        BASELINE.readings["Mwpd"].magnitude, abs=1e-9
    )
    assert_skipped(station(records=[RECORD, part(5, 10, holding(COUNTS + 7))]), "gap")


def test_12_drifting_and_switching_rates():
    parts = [
        replace(part(at, at + 10), rate_hz=RATE + 8e-6 * (at % 20)) for at in range(-240, 320, 10)
    ]
    assert_same(station(records=parts))
    later = part(30)
    doubled = replace(
        later, rate_hz=40.0, counts=signal.resample_poly(later.counts.astype(float), 2, 1)
    )
    assert_skipped(station(records=[part(-240, 30), doubled]), "sample rate")


@pytest.mark.parametrize("rate_hz", [25, 40, 50, 80, 100, 200])
def test_13_any_sample_rate(rate_hz):
    counts = signal.resample_poly(COUNTS.astype(float), rate_hz, RATE)
    assert_same(station(records=[holding(counts, rate_hz=float(rate_hz))]))


@pytest.mark.parametrize("rate_hz", [10, 8, 5, 4, 1])
def test_14_a_low_rate_loses_only_what_needs_more(rate_hz):
    def slowed(record):
        counts = signal.resample_poly(record.counts.astype(float), rate_hz, RATE)
        return replace(record, counts=counts.round(), rate_hz=float(rate_hz))

    if rate_hz < 5:
        assert_skipped(station(records=[slowed(RECORD)]), "sample rate")
        return
    solution = solved(replace(GOOD, records=[*map(slowed, GOOD.records)]), ("Mwpd", "Mhara"))
    assert_same(solution.stations[0])
    assert (solution.magnitudes["Mhara"].value is None) == (rate_hz < 10)
    assert (solution.tsunami.t50ex, solution.tsunami.td_s) == (None, None)


@pytest.mark.parametrize(("period_s", "usable"), [(360, True), (60, True), (30, False), (1, False)])
def test_15_sensors_of_any_band(period_s, usable):
    pole = 2 * np.pi / period_s * np.exp(0.75j * np.pi)
    poles = (complex(pole), complex(pole).conjugate())
    channel = responding(poles=poles, gain_frequency_hz=5.0)
    found = station([channel], [holding(through([0j, 0j], poles))])
    assert_same(found) if usable else assert_skipped(found, "narrow band")


def test_16_offset_and_lead():
    offset = holding(COUNTS + 1_000_000)
    assert_same(station(records=[offset]))
    assert_same(station(records=[part(-60, record=offset)]))
    assert_skipped(station(records=[part(-20, record=offset)]), "short record")
    assert_skipped(station(records=[part(-240, 12)]), "short record")


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_17_clipping(share):
    limit = int(share * PEAK)
    assert_skipped(station(records=[holding(np.clip(COUNTS, -limit, limit))]), "clipped")


def test_17_late_clipping_is_harmless_and_a_bound_level_counts():
    late = COUNTS + np.clip(5 * PEAK * np.sin(TIMES_S / 3), -2 * PEAK, 2 * PEAK) * (
        60 * np.pi < TIMES_S
    )
    assert_same(station(records=[holding(np.clip(late, -2 * PEAK, 2 * PEAK).astype(int))]))
    bound = replace(GOOD.event, bindings={"XX.S000": StationSettings(clip_counts=PEAK / 2)})
    assert_skipped(solved(replace(GOOD, event=bound)).stations[0], "clipped")


@pytest.mark.parametrize("order", [1, -1])
def test_18_one_vote_a_station(order):
    gains = {"XX.S000.00.BHZ": 1, "XX.S000.10.BHZ": 3, "XX.S000.10.HHZ": 9, "YY.S000.00.BHZ": 27}
    channels = [replace(responding(gain=RESPONSE.gain * f), id=n) for n, f in gains.items()]
    records = [holding(COUNTS * factor, id=name) for name, factor in gains.items()]
    found = station(channels[::order], records[::order])
    assert_same(found)
    assert found.id == "XX.S000.00.BHZ"
    records[0] = holding(np.zeros(len(COUNTS)), id=records[0].id)
    assert_same(station(channels, records))


def test_19_coda_of_an_earlier_event_and_a_later_p():
    displacement = np.abs(np.cumsum(COUNTS[P : P + 800]) / RATE).max()
    wave = displacement * 2 * np.pi / 50 * np.sin(2 * np.pi * TIMES_S / 50)
    assert_skipped(
        station(records=[holding(COUNTS + wave)]), "displacement noise", "overlapping event"
    )
    assert_same(station(records=[holding(COUNTS + np.roll(COUNTS, 150 * RATE))]))


@pytest.mark.parametrize("at_s", [-20, 10, 35])
@pytest.mark.parametrize("width_s", [0.05, 0.2])
def test_spikes(at_s, width_s):
    found = station(records=[filled(200 * PEAK, at_s, at_s + width_s)])
    assert_same(found) if found.used else assert_skipped(found, "spike", "gap", "clipped")


@pytest.mark.parametrize(
    ("counts", "reasons"),
    [
        (np.zeros(len(COUNTS), int), ["dead channel"]),
        (np.full(len(COUNTS), 4711), ["dead channel"]),
        (np.random.default_rng(1).integers(-1, 2, len(COUNTS)), ["high-frequency noise"]),
        (np.random.default_rng(1).normal(0, PEAK, len(COUNTS)), ["high-frequency noise"]),
        (np.resize(COUNTS[: P - 400], len(COUNTS)), ["high-frequency noise", "spike"]),
    ],
)
def test_dead_channels_and_noise(counts, reasons):
    assert_skipped(station(records=[holding(counts)]), *reasons)


@pytest.mark.parametrize("at_s", [-30, 5])
def test_a_calibration_pulse(at_s):
    after_s = np.maximum(TIMES_S - at_s, 0)
    pulse = 100 * PEAK * np.exp(-0.037 * after_s) * np.sin(0.037 * after_s)
    assert not station(records=[holding(COUNTS + pulse)]).used


@pytest.mark.parametrize("error_s", [-3600, -120, -30, 40, 120, 3600])
def test_a_wrong_clock(error_s):
    found = station(records=[replace(RECORD, start=RECORD.start + error_s)])
    assert_skipped(found, "timing", "no data", "high-frequency noise", "overlapping event")


@pytest.mark.parametrize("error_s", [-4, 4])
def test_a_slightly_wrong_clock_is_borne(error_s):
    found = station(records=[replace(RECORD, start=RECORD.start + error_s)])
    assert found.readings["Mwpd"].magnitude == pytest.approx(
        BASELINE.readings["Mwpd"].magnitude, abs=0.05
    )


@pytest.mark.parametrize("depth_km", [-2.0, 0.0, 0.0015])
def test_20_negative_or_tiny_depth(depth_km):
    solution = solved(with_hypocentre(GOOD, depth_km=depth_km), source_type="other")
    assert solution.magnitudes["Mwpd"].value == pytest.approx(mwpd_of(GOOD).value, abs=0.05)
    assert solution.hypocentre.depth_km == depth_km


def test_21_no_depth_is_flagged():
    solution = solved(with_hypocentre(GOOD, depth_km=None))
    assert solution.magnitudes["Mwpd"].value == pytest.approx(mwpd_of(GOOD).value, abs=0.03)
    assert "no depth" in solution.warnings[0]


def test_22_too_deep():
    assert mwpd_of(synthetic(replace(GREAT, duration_s=30, depth_km=701.0))).value is not None
    assert "1000 km is outside 0 to 800" in mwpd_of(with_hypocentre(GOOD, depth_km=1000.0)).reason
    assert "metres" in mwpd_of(with_hypocentre(GOOD, depth_km=20000.0)).reason


def test_23_24_beyond_direct_p_or_without_coordinates():
    antipodal = replace(CHANNEL, latitude=20.0, longitude=60.0)
    assert_skipped(station([antipodal]), "distance out of range")
    assert_skipped(station([Channel(CHANNEL.id, math.nan, math.nan, RESPONSE)]), "no coordinates")
