"""The magnitudes of seeded synthetic ruptures, made in ak135f while the fit assumes PREM.

Constants were chosen on seed 0. The default seed is another: `python -m benchmarks.synthetic 7`.
"""

import sys
from collections import defaultdict

import numpy as np

from benchmarks import rms, tensor_correlation, verdict
from benchmarks.ruptures import catalogue, recorded, regional_catalogue
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.formats.writers.text_result import table
from seiscomp_mwpd.settings.measurement import Settings

NAMES = ("best", "Mwpd", "Mww")


def solutions(scenarios, at_s=None):
    for scenario in scenarios:
        made = recorded(scenario)
        yield scenario, solve(made.event, made.channels, made.records, Settings(), NAMES, at_s)


def error(scenario, solution, name="best"):
    value = solution.magnitudes[name].value
    return np.nan if value is None else value - scenario.rupture.mw


def print_groups(results):
    groups = defaultdict(list)
    for scenario, solution in results:
        for group in ("all", *scenario.name.split()[1:]):
            groups[group].append([error(scenario, solution, name) for name in NAMES])
    lines = []
    for group, rows in groups.items():
        given = [errors[np.isfinite(errors)] for errors in np.transpose(rows)]
        cells = (f"{rms(e):.2f} ({e.mean():+.2f}, {len(e)})" if len(e) else "-" for e in given)
        lines.append([group, str(len(rows)), *cells, ""])
    print(table(["RMS (bias, count)", "Ruptures", *NAMES, ""], lines), end="\n\n")


def print_flags(results):
    flagged = defaultdict(list)
    for scenario, solution in results:
        flagged[scenario.rupture.kind].append(bool(solution.tsunami.tsunami_earthquake))
    print("Called slow:", ", ".join(f"{kind} {sum(f)} of {len(f)}" for kind, f in flagged.items()))


def main(seed):
    print("== With all records\n")
    results = list(solutions(catalogue(seed)))
    print_groups(results)
    covered = [abs(error(*it)) <= 2 * (it[1].magnitudes["best"].uncertainty or 0) for it in results]
    verdict("best within twice its uncertainty", 100 * np.mean(covered), at_least=90, unit=" %")
    correlations = [
        tensor_correlation(solution.tensor.parts_nm, scenario.rupture.tensor_nm)
        for scenario, solution in results
        if solution.tensor
    ]
    verdict(f"Least correlation of {len(correlations)} tensors", min(correlations), at_least=0.8)
    print_flags(results)

    print("\n== Ten stations at 6 to 20 degrees on one side, six minutes after the origin\n")
    results = list(solutions(regional_catalogue(seed), 360.0))
    print_groups(results)
    within = [it for it in results if abs(error(*it)) <= 0.2]
    verdict("best within 0.2", len(within), at_least=len(results))
    for scenario, solution in (it for it in results if it not in within):
        spread = solution.magnitudes["best"].uncertainty
        rupture = f"{scenario.name}, Mw {scenario.rupture.mw}, {scenario.rupture.duration_s:.0f} s"
        print(f"  {rupture}: {error(scenario, solution):+.2f} +/- {spread:.2f}")
    print_flags(results)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
