"""What long windows read too high at near stations, on synthetic ruptures.

It prints station Mwpd less that of the stations beyond 50 degrees, without the near-station term
and with it. The term's constants are read off the first table.
"""

from dataclasses import replace

import numpy as np

from benchmarks.ruptures import catalogue, recorded
from seiscomp_mwpd.engine.channels import choose_channels
from seiscomp_mwpd.engine.memo import attempt
from seiscomp_mwpd.formats.writers.text_result import table
from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.methods.configuration import settings_from_keys
from seiscomp_mwpd.methods.mwpd.formulas import near_station_excess
from seiscomp_mwpd.solution import Reading
from seiscomp_mwpd.synthetic.stations import Network

DISTANCES_DEG = (5, 9, 13, 17, 21, 25, 30, 35, 40, 45, 50, 60, 90)
WINDOWS_S = (0, 45, 70, 100, 140, 200, 500)


def residuals(scenario):
    network = Network(24, (5, 90), sensor_shares=(0.4, 0.6, 0), gain_only_share=0)
    made = recorded(replace(scenario, network=network, clipping=False, noise=0.3))
    settings = settings_from_keys({"mwpd.nearStationTerm": False})
    chosen = choose_channels(made.event, made.channels, made.records, settings)
    rows = [
        (site.distance_deg, reading.window_s, reading.magnitude)
        for site in chosen.sites.values()
        if isinstance(reading := attempt(METHODS["Mwpd"].read, chosen.recording(site)), Reading)
    ]
    far = [magnitude for distance_deg, _, magnitude in rows if distance_deg > 50]
    return [(*row[:2], row[2] - np.mean(far)) for row in rows if len(far) >= 4]


def main():
    shallow = [scenario for scenario in catalogue(5) if scenario.rupture.kind != "deep"]
    distances_deg, windows_s, excess = np.transpose([r for s in shallow for r in residuals(s)])
    term = np.vectorize(near_station_excess)(distances_deg, windows_s)
    rows, columns = np.digitize(distances_deg, DISTANCES_DEG), np.digitize(windows_s, WINDOWS_S)
    for title, values in (("Without the term", excess), ("With it", excess - term)):
        lines = []
        for row, from_deg in enumerate(DISTANCES_DEG[:-1], 1):
            cells = (values[(rows == row) & (columns == at)] for at in range(1, len(WINDOWS_S)))
            lines.append(
                [
                    f"from {from_deg}",
                    *(f"{c.mean():+.2f}" if len(c) > 2 else "-" for c in cells),
                    "",
                ]
            )
        print(
            f"\n{title}\n",
            table(["Degrees", *(f"{s}+ s" for s in WINDOWS_S[:-1]), ""], lines),
            sep="\n",
        )


if __name__ == "__main__":
    main()
