"""The figures of the report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seiscomp_mwpd.earth.geometry import KM_PER_DEGREE
from seiscomp_mwpd.formats.text import printable
from seiscomp_mwpd.methods.me import BAND_HZ, s_transform
from seiscomp_mwpd.methods.mpd import MpdSettings
from seiscomp_mwpd.methods.mwpd import pulse_m
from seiscomp_mwpd.methods.shared import duration
from seiscomp_mwpd.methods.shared.p_wave import PWave
from seiscomp_mwpd.report.drawing import COLOURS, FAINT, INK, MARK, new_figure
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.ground_motion import without_attenuation
from seiscomp_mwpd.signals.series import Series
from seiscomp_mwpd.solution import Magnitude, Solution, Station


def _line(axes: Any, series: Series, scale: float = 1.0, **style: Any) -> None:
    axes.plot(series.times_s, series.values * scale, **{"color": INK, "linewidth": 0.8, **style})


def stations(solution: Solution) -> Figure:
    figure, (axes,) = new_figure(1, 5.0, subplot_kw={"projection": "polar"})
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    axes.yaxis.set_major_formatter("{x:g}\N{DEGREE SIGN}")
    leading = solution.leading or ""

    def positions(chosen: list[Station]) -> tuple[Any, Any]:
        return np.radians([s.azimuth_deg or 0 for s in chosen]), [s.distance_deg for s in chosen]

    placed = [station for station in solution.stations if station.distance_deg is not None]
    if unused := [s for s in placed if not s.used and not str(s.reason).startswith("duplicate")]:
        axes.scatter(*positions(unused), marker="x", color=FAINT, label="left out")
        figure.legend(loc="outside upper right")
    if used := [station for station in placed if leading in station.readings]:
        residuals = [
            s.readings[leading].magnitude - (solution.magnitudes[leading].value or 0) for s in used
        ]
        dots = axes.scatter(
            *positions(used), c=residuals, cmap="RdBu_r", vmin=-0.5, vmax=0.5, marker="^", s=70,
            edgecolors=INK, linewidths=0.5, zorder=3,
        )  # fmt: skip
        figure.colorbar(
            dots, location="bottom", shrink=0.7, label=f"Station less network {leading}"
        )
    farthest_deg = 1.1 * max((station.distance_deg or 0 for station in placed), default=0) + 0.01
    axes.set_yticks(MaxNLocator(4).tick_values(0, farthest_deg)[1:])
    axes.set_ylim(0, farthest_deg)
    return figure


def record_section(traces: Sequence[tuple[Station, Series, str, float]]) -> Figure:
    """Each trace with the name and time of its mark."""
    figure, (axes,) = new_figure(1, 1.3 + 0.27 * len(traces))
    for row, (_, trace, mark_name, mark_s) in enumerate(traces):
        _line(axes, trace.with_values(row - 0.7 * trace.values / np.abs(trace.values).max()))
        axes.plot(
            [mark_s] * 2,
            [row - 0.4, row + 0.4],
            color=MARK,
            linewidth=2.2,
            label=None if row else mark_name,
        )
    is_near = (traces[-1][0].distance_deg or 0) < 5
    scale, unit = (KM_PER_DEGREE, " km") if is_near else (1.0, "\N{DEGREE SIGN}")
    labels = [
        f"{printable(s.id.split('.')[1])} {(s.distance_deg or 0) * scale:.0f}{unit}"
        for s, *_ in traces
    ]
    axes.set_yticks(range(len(traces)), labels, fontsize=9)
    axes.axvline(0, color=FAINT, linewidth=0.6)
    axes.set(xlabel="Seconds after P", ylim=(len(traces), -1))
    figure.legend(loc="outside upper right")
    return figure


def processing(signals: PWave, station: Station, span_s: tuple[float, float]) -> Figure:
    reading, found = station.readings["Mwpd"], signals.duration
    figure, axes = new_figure(6, 8.0)
    titles = (
        "Record (thousands of counts)",
        "High-frequency amplitude (\N{MICRO SIGN}m/s)",
        "Envelope, and its last drops below 90, 80, 50, 20 %",
        "Displacement, corrected for t* (\N{MICRO SIGN}m)",
        "Larger one-sided integral (mm s)",
        "Mwpd before the source type",
    )
    _line(axes[0], signals.stretch.counts.between(*span_s), 1e-3, linewidth=0.4)
    power = signals.power.between(*span_s)
    _line(axes[1], power.with_values(np.sqrt(2 * power.values)), 1e6, linewidth=0.5)
    _line(axes[2], signals.excess.between(*span_s), 1 / found.peak)
    searched = signals.excess.between(0, found.searched_s + 0.01)
    levels = (0.9, 0.8, 0.5, 0.2)
    drops_s = [duration.last_drop_s(searched, level * found.peak) for level in levels]
    axes[2].plot(drops_s, levels, "o", color=COLOURS["Mwpd"], markersize=4)
    _line(
        axes[3],
        without_attenuation(pulse_m(signals), signals.site.ray.t_star_s).between(*span_s),
        1e6,
    )
    if reading.curve:
        integral = reading.curve.between(1.0, span_s[1])
        _line(axes[4], integral, 1e3)
        growth = np.log10(np.maximum(integral.values / reading.amplitude, 1e-3)) / 1.5
        _line(axes[5], integral.with_values(reading.extras["raw"] + growth))
    for panel, title in zip(axes, titles):
        panel.set_title(title)
        panel.axvspan(0, reading.window_s, color=MARK, alpha=0.1, linewidth=0)
    axes[-1].set(xlabel="Seconds after P; the integration window is shaded", xlim=span_s)
    return figure


def energy_release(me: Magnitude, velocity_m_s: Series, station: Station) -> Figure:
    figure, axes = new_figure(3, 6.0, height_ratios=[1, 1.6, 1.3])
    _line(axes[0], velocity_m_s, 1e6, linewidth=0.5)
    axes[0].set_title(f"Velocity at {printable(station.id)} (\N{MICRO SIGN}m/s)")
    frequencies_hz = np.geomspace(*BAND_HZ, 70)
    amplitudes = s_transform(velocity_m_s, frequencies_hz)
    axes[1].pcolormesh(velocity_m_s.times_s, frequencies_hz, amplitudes, cmap="magma_r")
    axes[1].set(yscale="log", title="Its S-transform (Hz); darker is stronger")
    axes[1].set_yticks([0.02, 0.1, 0.5], ["0.02", "0.1", "0.5"])
    own = station.readings["Me"].curve
    if own:
        own = own.between(0, own.end_s)
        _line(
            axes[2],
            own.with_values((np.log10(own.values) - 4.4) / 1.5),
            color=FAINT,
            label="this station",
        )
    _line(axes[2], me.curves["cumulative"], color=COLOURS["Me"], linewidth=2.2, label="network")
    axes[2].set(title="Cumulative Me", xlabel="Seconds after P", ylim=((me.value or 0) - 1.5, None))
    axes[2].set_xlim(velocity_m_s.start_s, velocity_m_s.end_s)
    axes[2].legend(loc="lower right")
    return figure


def lpdt(solution: Solution, settings: Settings) -> Figure:
    mpd, own = solution.magnitudes["Mpd"], settings.of(MpdSettings)
    figure, (axes,) = new_figure()
    for station in solution.stations:
        if (reading := station.readings.get("Mpd")) and reading.curve:
            level = own.intercept + own.magnitude_slope * reading.magnitude
            logs = level + np.log10(reading.curve.values / reading.amplitude)
            _line(axes, reading.curve.with_values(logs), color="0.8", linewidth=0.5)
    average, fit = mpd.curves["average"], mpd.curves["fit"]
    _line(axes, average, color=COLOURS["Mwpd"], linewidth=2.2, label="average")
    _line(axes, fit, color=MARK, linewidth=1.5, linestyle="--", label="two slopes and plateau")
    axes.axvline(mpd.details["plateau_time_s"], color=MARK, linestyle=":", label="plateau time")
    axes.set(xlabel="Seconds after the P onset", ylabel="log10 Pd (cm) at 1 km")
    axes.set(xlim=(0, 1.1 * average.end_s), ylim=(fit.values[-1] - 2.5, fit.values[-1] + 1))
    axes.legend(loc="lower right", frameon=True, framealpha=1)
    return figure
