"""A solution as amplitudes, magnitudes and comments: the same for XML files and for the bus."""

from __future__ import annotations

from dataclasses import dataclass

from seiscomp_mwpd.solution import Magnitude, Solution

# What each method is called outside. scmag has an Mwp of its own, and others may have an Me.
TYPE_NAMES = {
    "Mwpd": "Mwpd",
    "Mwp": "Mp_tsuboi",
    "Mhara": "Mhara",
    "Me": "Me_p",
    "Med": "Med",
    "Mpd": "Mpd",
}
METHOD_PREFIX = "scmwpd"
# What an operator writes, on the event, an origin or a magnitude.
SOURCE_TYPE_COMMENT, REQUEST_COMMENT = "mwpdOperatorType", "mwpdOperatorRequest"
_UNITS = {"Mwpd": (1e9, "nm*s"), "Mwp": (1e9, "nm*s"), "Mhara": (1e9, "nm"), "Mpd": (1e9, "nm")}


@dataclass(frozen=True)
class StationValue:
    channel_id: str
    magnitude: float
    weight: float
    amplitude: float
    unit: str
    period_s: float | None
    p_time: float
    window_s: float
    snr: float


@dataclass(frozen=True)
class NetworkValue:
    method: str
    value: float
    uncertainty: float
    azimuthal_gap_deg: float
    final: bool
    stations: tuple[StationValue, ...]
    comments: dict[str, str]

    @property
    def method_id(self) -> str:
        return f"{METHOD_PREFIX}/{self.method}"


def _comments(method: str, magnitude: Magnitude, solution: Solution) -> dict[str, str]:
    texts = {"Status": "final" if magnitude.final else "provisional"}
    at_least = "" if magnitude.final else ">"

    def add(name: str, value: object, form: str) -> None:
        if value is not None:
            texts[name] = form.format(value)

    if method == "Mwpd":
        tsunami = solution.tsunami
        add("T0", solution.t0_s, at_least + "{:.0f} s")
        add("ThetaStar", solution.theta_star, "{:.1f}")
        add("Theta", solution.theta, "{:.1f}")
        add("TdT50Ex", tsunami.td_t50ex_s, "{:.1f} s")
        add("SourceType", solution.source_type, "{}")
        add("SourceRule", solution.source_rule, "{}")
        add("Unscaled", magnitude.details["unscaled"], "{:.2f}")
        add("Tsunami", tsunami.statement, "{}")
        add("TsunamiReasons", "; ".join(tsunami.reasons), "{}")
        add("Warnings", "; ".join(solution.warnings[:6]) or None, "{}")
    elif method == "Mpd":
        add("Length", magnitude.details["length_km"], at_least + "{:.0f} km")
        add("StressDrop", magnitude.details["stress_drop_mpa"], "{:.2g} MPa")
    return {method.lower() + name: text for name, text in texts.items()}


def network_values(solution: Solution) -> list[NetworkValue]:
    values = []
    for method, magnitude in solution.magnitudes.items():
        if magnitude.value is None:
            continue
        scale, unit = _UNITS.get(method, (1.0, "J"))
        stations = tuple(
            StationValue(
                station.id,
                reading.magnitude,
                reading.weight,
                reading.amplitude * scale,
                unit,
                station.t0_s if method == "Mwpd" else None,
                station.p_time or 0.0,
                reading.window_s,
                reading.snr,
            )
            for station in solution.stations
            if (reading := station.readings.get(method))
        )
        values.append(
            NetworkValue(
                method,
                magnitude.value,
                magnitude.uncertainty or 0.0,
                magnitude.azimuthal_gap_deg or 360.0,
                magnitude.final,
                stations,
                _comments(method, magnitude, solution),
            )
        )
    return values
