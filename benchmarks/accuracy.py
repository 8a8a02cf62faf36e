"""Every method against the catalogues, on the real earthquakes in ../shared."""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import verdict
from seiscomp_mwpd.commands.batch_run import Recipe, find_jobs, run_batch
from seiscomp_mwpd.commands.fit_mpd import fit_catalogue
from seiscomp_mwpd.engine.replay import replay
from seiscomp_mwpd.formats.writers.text_result import shown, table
from seiscomp_mwpd.methods import NAMES
from seiscomp_mwpd.settings.measurement import Settings
from tests.support.data import (
    EVENTS,
    errors_on_the_papers_events,
    mwpd_of,
    real,
    references,
    solved,
)

PISCO_T0_S = 163.0  # Lomax & Michelini 2009, table 1


def rms(errors):
    return float(np.sqrt(np.mean(np.square(list(errors)))))


def jobs_of(collection):
    return find_jobs([EVENTS / collection], [EVENTS / collection / "reference.csv"])


def batch(collection, methods=NAMES, given_types=False):
    with tempfile.TemporaryDirectory() as scratch:
        recipe = Recipe(Settings(), {}, methods, given_types)
        outcomes = run_batch(jobs_of(collection), recipe, Path(scratch, "out.csv"), None, str)
    return {outcome.job.name: outcome for outcome in outcomes}


def scored(collection):
    return {row["event"]: row for row in references(collection) if row["scored"] == "yes"}


def errors_of(outcomes, rows, method="Mwpd", column="mw", key="value"):
    """An event without a value is an error here, never a smaller sample."""
    return {
        name: outcomes[name].value(method, key) - float(r[column])
        for name, r in rows.items()
        if r[column]
    }


def mwpd_section(rows, automatic):
    auto, given = (
        errors_of(automatic, rows),
        errors_of(batch("teleseismic", given_types=True), rows),
    )
    plugin = {name: float(row["plugin_mwpd"]) - float(row["mw"]) for name, row in rows.items()}
    sigmas = {name: automatic[name].value("Mwpd", "uncertainty") for name in rows}
    lines = [
        [
            name,
            row["mw"],
            *(f"{errors[name]:+.2f}" for errors in (auto, given, plugin)),
            f"{sigmas[name]:.2f}",
            str(automatic[name].value("Mwpd", "station_count")),
            f"{automatic[name].result['t0_s']:.0f}",
            automatic[name].result["tsunami"]["statement"],
        ]
        for name, row in rows.items()
    ]
    print(
        table(["Event", "Mw", "Auto", "Given", "Plugin", "+/-", "Stations", "T0", "Tsunami"], lines)
    )
    print(f"\nRMS of SeisComP's plugin: {rms(plugin.values()):.3f}")
    verdict("RMS with the source type given", rms(given.values()), 0.18)
    verdict("RMS with no type given", rms(auto.values()), 0.16)
    verdict(
        "Within twice their uncertainty",
        sum(abs(auto[n]) <= 2 * sigmas[n] for n in rows),
        at_least=9,
    )
    verdict("Largest uncertainty", max(sigmas.values()), 0.3)
    t0_s = automatic["2007-08-15-pisco"].result["t0_s"]
    verdict("Pisco's T0 from the paper's", 100 * abs(t0_s / PISCO_T0_S - 1), 20, unit=" %")
    for name, error in errors_of(batch("regional"), scored("regional")).items():
        verdict(f"{name}, regional stations only, from Mw", abs(error), 0.2)


def band_section(rows):
    """The displacement band was chosen with these events in view, so it is scored unseen too."""
    grid = list(itertools.product((200, 300, 500), (5, 10, 1000)))
    errors = np.array(
        [
            [
                mwpd_of(
                    real(f"teleseismic/{name}"),
                    keys={"mwpd.longPeriod": period, "mwpd.cyclesPerDuration": cycles},
                ).value
                - float(row["mw"])
                for name, row in rows.items()
            ]
            for period, cycles in grid
        ]
    )
    unseen = [errors[np.delete(errors**2, at, 1).sum(1).argmin(), at] for at in range(len(rows))]
    print(f"RMS with the paper's band (200 s to 1 Hz): {rms(errors[grid.index((200, 1000))]):.3f}")
    print(f"RMS with the band chosen from {len(grid)} on the other events alone: {rms(unseen):.3f}")


def rule_section():
    for words, most in (("without", 0.15), ("with", 0.135)):
        errors = errors_on_the_papers_events(words == "with")
        what = f"RMS on the paper's {len(errors)} events, {words} the mechanism"
        verdict(what, rms(errors), most)


def timing_section(rows):
    lines = []
    for name in [
        *(f"teleseismic/{name}" for name in rows),
        *(f"regional/{n}" for n in scored("regional")),
    ]:
        inputs = real(name)
        updates = replay(inputs.event, inputs.channels, inputs.records, Settings(), ["Mwpd"], 5.0)
        history = [(at_s, solution.magnitudes["Mwpd"]) for at_s, solution in updates]
        last = history[-1][1].value
        off = [at for at, (_, m) in enumerate(history) if abs(m.value - last) > 0.2]
        final_s = next((at_s for at_s, magnitude in history if magnitude.final), None)
        times_s = (history[0][0], history[off[-1] + 1 if off else 0][0], final_s)
        lines.append([name.split("/")[1], *(shown(time_s, ".0f") for time_s in times_s), ""])
    print(table(["Seconds after the origin", "First value", "Within 0.2", "Final", ""], lines))

    inputs = real("teleseismic/2015-09-16-illapel")
    whole = solved(inputs)
    p_s = sorted(s.p_time - inputs.event.hypocentre.time for s in whole.stations if s.used)
    early, late = (mwpd_of(inputs, at_s=at_s) for at_s in (p_s[3] + 30, p_s[7] + whole.t0_s + 60))
    verdict("\nIllapel's stations 30 s after P at the fourth", early.station_count, at_least=4)
    print(f"Its value then: {early.value:.2f}, {'final' if early.final else 'provisional'}")
    off = abs(late.value - whole.magnitudes["Mwpd"].value)
    verdict("Illapel from its final value at the eighth P + T0 + 60 s", off, 0.25)


def sisters_section(rows, automatic):
    shallow = {name: row for name, row in rows.items() if float(row["depth_km"]) < 70}
    for what, errors, most in (
        ("Me from GFZ's table", errors_of(automatic, rows, "Me", "me_gfz_table"), 0.15),
        ("Mhara from Global CMT", errors_of(automatic, shallow, "Mhara"), 0.3),
        (
            "Mwp from SeisComP's",
            errors_of(automatic, rows, "Mwp", "seiscomp_mwp", "uncorrected"),
            0.25,
        ),
    ):
        verdict(f"RMS of {what}, {len(errors)} events", rms(errors.values()), most)
    print(f"RMS of Med from Global CMT: {rms(errors_of(automatic, shallow, 'Med').values()):.3f}")


def near_section():
    rows, outcomes = scored("near"), batch("near", methods=("Mpd",))
    errors = errors_of(outcomes, rows, "Mpd")
    lines = [
        [
            name,
            row["mw"],
            f"{errors[name]:+.2f}",
            *(
                f"{outcomes[name].value('Mpd', k):.2g}"
                for k in ("plateau_time_s", "length_km", "stress_drop_mpa")
            ),
            "lower bound" if outcomes[name].value("Mpd", "lower_bound") else "",
        ]
        for name, row in rows.items()
    ]
    print(table(["Event", "Mw", "Mpd", "Plateau s", "Length km", "Stress drop MPa", ""], lines))
    print("\nThe paper's stress drops: 0.1 to 13.5 MPa")
    verdict("RMS of Mpd, whose coefficients were fitted to these events", rms(errors.values()), 0.4)
    fit = fit_catalogue([job for job in jobs_of("near") if job.name in rows], Settings(), {}, print)
    print(f"RMS with each event left out of the fit: {rms(fit.leave_one_out_errors.values()):.3f}")


def main():
    if not EVENTS.is_dir():
        sys.exit("../shared holds no real earthquakes")
    rows, automatic = scored("teleseismic"), batch("teleseismic")
    for title, section, arguments in (
        ("Mwpd less Global CMT", mwpd_section, (rows, automatic)),
        ("The band", band_section, (rows,)),
        ("The source-type rule", rule_section, ()),
        ("How early", timing_section, (rows,)),
        ("Sister methods", sisters_section, (rows, automatic)),
        ("Near-source", near_section, ()),
    ):
        print(f"\n== {title}\n")
        section(*arguments)


if __name__ == "__main__":
    main()
