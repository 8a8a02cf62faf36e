"""Synthetic chains of response stages as ObsPy's objects, and the same in each file format."""

import io
import warnings

import numpy as np
from obspy import UTCDateTime
from obspy.core import inventory as inv
from obspy.core.inventory import response as stage
from scipy import signal

RATE_HZ = 20
_ADC_GAIN = 4e5
_KINDS = {"LAPLACE (RADIANS/SECOND)": "A", "LAPLACE (HERTZ)": "B", "DIGITAL (Z-TRANSFORM)": "D"}
_RAD_S, _HERTZ, _DIGITAL = _KINDS
_ORDERS = {"M": -1, "M/S": 0, "M/S**2": 1}


def _timing(rate_hz, factor=1, delay_s=0.0):
    values = {"input_sample_rate": rate_hz, "factor": factor, "offset": 0, "delay": delay_s}
    return {f"decimation_{key}": value for key, value in {**values, "correction": delay_s}.items()}


def _shape(zeros, poles, s):
    return np.prod([s - z for z in zeros], axis=0) / np.prod([s - p for p in poles], axis=0)


def sensor(period_s=120.0, damping=0.7, unit="M/S", form="rad/s", at_hz=1.0, gain=1500.0):
    """A seismometer of `gain` V per m/s, described per `unit`, by roots or by a table."""
    corner = 2 * np.pi / period_s
    poles = [*np.roots([1, 2 * damping * corner, corner**2]), -250 + 0j, -130 + 460j, -130 - 460j]
    zeros = [0j] * (2 - _ORDERS[unit.lstrip("N")])
    gain *= (2 * np.pi * at_hz) ** -_ORDERS[unit.lstrip("N")] * (1e-9 if unit[0] == "N" else 1)
    common = (1, gain, at_hz, unit, "V")
    if form == "table":
        rows_hz = np.geomspace(5e-4, 10, 120)
        values = _shape(zeros, poles, 2j * np.pi * rows_hz)
        values /= abs(_shape(zeros, poles, 2j * np.pi * at_hz))
        rows = zip(rows_hz, abs(values), np.degrees(np.unwrap(np.angle(values))))
        elements = [stage.ResponseListElement(*row) for row in rows]
        return stage.ResponseListResponseStage(*common, response_list_elements=elements)
    scale, kind = (1, _RAD_S) if form == "rad/s" else (2 * np.pi, _HERTZ)
    poles = [complex(pole) / scale for pole in poles]
    factor = 1 / abs(_shape(zeros, poles, 2j * np.pi * at_hz / scale))
    return stage.PolesZerosResponseStage(*common, kind, at_hz, zeros, poles, float(factor))


def digitiser(rate_hz):
    return stage.CoefficientsTypeResponseStage(
        2,
        _ADC_GAIN,
        0.0,
        "V",
        "COUNTS",
        "DIGITAL",
        numerator=[],
        denominator=[],
        **_timing(rate_hz),
    )


def recursive(order, corner_hz, band="highpass", form="roots", rate_hz=RATE_HZ):
    above, below = signal.butter(order, corner_hz, band, fs=rate_hz)
    level = abs(signal.freqz(above, below, [1.0], fs=rate_hz)[1][0])
    common = (3, float(level), 1.0, "COUNTS", "COUNTS")
    if form == "coefficients":
        sides = {"numerator": (above / level).tolist(), "denominator": below.tolist()}
        return stage.CoefficientsTypeResponseStage(*common, "DIGITAL", **sides, **_timing(rate_hz))
    zeros, poles, factor = signal.butter(order, corner_hz, band, fs=rate_hz, output="zpk")
    roots = ([complex(zero) for zero in zeros], [complex(pole) for pole in poles])
    return stage.PolesZerosResponseStage(
        *common, _DIGITAL, 1.0, *roots, float(factor / level), **_timing(rate_hz)
    )


def decimator(factor, droops=False, symmetry="NONE"):
    """To `RATE_HZ`. A running mean droops by a tenth at 2 Hz."""
    count = {"EVEN": 60}.get(symmetry, 61)
    taps = signal.firwin(count, 0.8 / factor)
    if droops:
        count = 2 * factor + (symmetry != "EVEN")
        taps = np.full(count, 1 / count)
    listed = taps if symmetry == "NONE" else taps[: (count + 1) // 2]
    return stage.FIRResponseStage(
        3, 1.0, 0.0, "COUNTS", "COUNTS", symmetry, coefficients=listed.tolist(),
        **_timing(RATE_HZ * factor, factor, (count - 1) / 2 / (RATE_HZ * factor)),
    )  # fmt: skip


def evalresp(response, frequencies_hz, output="VEL"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return response.get_evalresp_response_for_frequencies(np.array(frequencies_hz), output)


def chain(first, *digital, unit="M/S", at_hz=1.0):
    """With a true sensitivity per `unit`."""
    rate_hz = digital[0].decimation_input_sample_rate if digital else RATE_HZ
    stages = [first, digitiser(rate_hz), *digital]
    for number, each in enumerate(stages, 1):
        each.stage_sequence_number = number
    total = inv.InstrumentSensitivity(1.0, first.stage_gain_frequency, first.input_units, "COUNTS")
    response = inv.Response(instrument_sensitivity=total, response_stages=stages)
    gain = abs(evalresp(response, [at_hz])[0]) * (2 * np.pi * at_hz) ** -_ORDERS[unit.lstrip("N")]
    total.value = float(gain * (1e-9 if unit[0] == "N" else 1))
    total.frequency, total.input_units = at_hz, unit
    return response


def random_chain(seed):
    pick = np.random.default_rng(seed)
    units = ["M/S", "M", "M/S**2", "NM/S", "NM"]
    first = sensor(
        10 ** pick.uniform(0.8, 2.55),
        pick.uniform(0.4, 1.2),
        str(pick.choice(units)),
        str(pick.choice(["rad/s", "Hz", "table"])),
        float(pick.choice([0.05, 0.2, 1.0])),
    )
    digital = []
    if pick.random() < 0.6:
        symmetry = str(pick.choice(["NONE", "ODD", "EVEN"]))
        digital.append(decimator(int(pick.choice([2, 4, 5])), pick.random() < 0.5, symmetry))
    for band, corner_hz in (
        ("highpass", 10 ** pick.uniform(-3, -1.5)),
        ("lowpass", pick.uniform(2, 6)),
    ):
        if pick.random() < 0.5:
            form = str(pick.choice(["roots", "coefficients"]))
            digital.append(recursive(int(pick.integers(1, 3)), corner_hz, band, form))
    at_hz = float(pick.choice([0.02, 0.2, 1.0]))
    return chain(first, *digital, unit=str(pick.choice(units)), at_hz=at_hz)


def inventory_of(response, code="BHZ", dip=-90):
    since = UTCDateTime(2000, 1, 1)
    channel = inv.Channel(
        code, "", 20, 30, 0, 0, 0, dip, sample_rate=RATE_HZ, response=response, start_date=since
    )
    station = inv.Station("STA", 20, 30, 0, [channel], start_date=since)
    return inv.Inventory([inv.Network("XX", [station], start_date=since)], "synthetic")


def as_stationxml(response, **channel):
    data = io.BytesIO()
    inventory_of(response, **channel).write(data, "STATIONXML")
    return data.getvalue()


def _words(numbers):
    return " ".join(repr(float(number)) for number in numbers)


def _scml_stage(each):
    fields = {"gain": each.stage_gain, "gainFrequency": each.stage_gain_frequency}
    if each.decimation_factor:
        fields["decimationFactor"] = each.decimation_factor
    if hasattr(each, "poles"):
        tag = "responsePAZ"
        fields["type"] = _KINDS[each.pz_transfer_function_type]
        fields["normalizationFactor"] = each.normalization_factor
        fields["normalizationFrequency"] = float(each.normalization_frequency)
        for name in ("zeros", "poles"):
            roots = map(complex, getattr(each, name))
            fields[name] = " ".join(f"({root.real!r},{root.imag!r})" for root in roots)
    elif hasattr(each, "numerator"):
        tag = "responseIIR"
        fields |= {"numerators": _words(each.numerator), "denominators": _words(each.denominator)}
        fields["type"] = "D"
    elif hasattr(each, "symmetry"):
        tag = "responseFIR"
        fields["symmetry"] = {"NONE": "A", "ODD": "B", "EVEN": "C"}[each.symmetry]
        fields["coefficients"] = _words(each.coefficients)
    else:
        tag, rows = "responseFAP", each.response_list_elements
        fields["tuples"] = " ".join(_words((r.frequency, r.amplitude, r.phase)) for r in rows)
    body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    name = f"R{each.stage_sequence_number}"
    return f'<{tag} publicID="{name}" name="{name}">{body}</{tag}>'


def as_scml(response):
    first, adc, *digital = response.response_stages
    total, names = response.instrument_sensitivity, [f"R{s.stage_sequence_number}" for s in digital]
    start = "<start>2000-01-01T00:00:00Z</start>"
    place = f"{start}<latitude>20</latitude><longitude>30</longitude>"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12"><Inventory>
<sensor publicID="S" name="S" response="R1"><unit>{first.input_units}</unit></sensor>
<datalogger publicID="L" name="L"><gain>{adc.stage_gain}</gain>
<decimation sampleRateNumerator="{RATE_HZ}" sampleRateDenominator="1">
<digitalFilterChain>{" ".join(names)}</digitalFilterChain></decimation></datalogger>
{"".join(map(_scml_stage, [first, *digital]))}
<network publicID="N" code="XX">{start}<station publicID="T" code="STA">{place}
<sensorLocation publicID="O" code="">{place}<stream code="BHZ" datalogger="L" sensor="S">{start}
<sampleRateNumerator>{RATE_HZ}</sampleRateNumerator><sampleRateDenominator>1</sampleRateDenominator>
<dip>-90</dip><gain>{total.value}</gain><gainFrequency>{total.frequency}</gainFrequency>
<gainUnit>{total.input_units}</gainUnit></stream></sensorLocation></station></network>
</Inventory></seiscomp>""".encode()


def _resp_stage(each):
    def fields(blockette, first, *values):
        return [f"B0{blockette}F{at:02d}     Field: {v}" for at, v in enumerate(values, first)]

    def rows(key, table):
        return [f"{key} {at} {_words(row)}" for at, row in enumerate(table)]

    number, units = (
        each.stage_sequence_number,
        (f"{each.input_units} - a", f"{each.output_units} - b"),
    )
    if hasattr(each, "poles"):
        kind, at_hz = _KINDS[each.pz_transfer_function_type], float(each.normalization_frequency)
        lines = fields(
            53, 3, kind, number, *units, each.normalization_factor, at_hz, len(each.zeros)
        )
        lines += fields(53, 14, len(each.poles))
        for key, roots in (("B053F10-13", each.zeros), ("B053F15-18", each.poles)):
            lines += rows(key, [(root.real, root.imag, 0, 0) for root in roots])
    elif hasattr(each, "numerator"):
        lines = fields(54, 3, "D", number, *units, len(each.numerator))
        lines += fields(54, 10, len(each.denominator))
        for key, side in (("B054F08-09", each.numerator), ("B054F11-12", each.denominator)):
            lines += rows(key, [(value, 0) for value in side])
    elif hasattr(each, "symmetry"):
        letter = {"NONE": "A", "ODD": "B", "EVEN": "C"}[each.symmetry]
        lines = fields(61, 3, number, "FIR", letter, *units, len(each.coefficients))
        lines += rows("B061F09", [(value,) for value in each.coefficients])
    else:
        table = [(r.frequency, r.amplitude, 0, r.phase, 0) for r in each.response_list_elements]
        lines = fields(55, 3, number, *units, len(table)) + rows("B055F07-11", table)
    if each.decimation_factor:
        rate_hz = float(each.decimation_input_sample_rate)
        lines += ["#", *fields(57, 3, number, rate_hz, each.decimation_factor, 0, 0.0, 0.0)]
    return [*lines, "#", *fields(58, 3, number, each.stage_gain, each.stage_gain_frequency, 0), "#"]


def as_resp(response):
    """RESP has no unit for the sensitivity but that of the first stage."""
    first, at_hz = response.response_stages[0], response.instrument_sensitivity.frequency
    gain = abs(evalresp(response, [at_hz])[0]) * (1e-9 if first.input_units[0] == "N" else 1)
    gain *= (2 * np.pi * at_hz) ** -_ORDERS[first.input_units.lstrip("N")]
    lines = [
        *("B050F03     Station: STA", "B050F16     Network: XX", "B052F03     Location: ??"),
        *("B052F04     Channel: BHZ", "B052F22     Start date: 2000,001,00:00:00"),
        *("B052F23     End date: No Ending Time", "#"),
        *(line for each in response.response_stages for line in _resp_stage(each)),
        *("B058F03     Stage: 0", f"B058F04     Sensitivity: {gain}"),
        *(f"B058F05     Frequency: {at_hz}", "B058F06     Number of calibrations: 0"),
    ]
    return "\n".join([*lines, ""]).encode()
