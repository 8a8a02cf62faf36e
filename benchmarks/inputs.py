"""The inventories and waveform files that come with ObsPy, read by both. `-v` lists the causes."""

import sys
from collections import Counter

import obspy

from benchmarks import verdict
from tests.support.obspy_files import (
    AGREES,
    REFUSED,
    SILENT,
    UNCHECKED,
    WARNED,
    data_files,
    inventory_verdicts,
    waveform_verdict,
)

WORST_FIRST = (SILENT, WARNED, AGREES, REFUSED, UNCHECKED)


def count(what, outcomes):
    counts = Counter(outcomes)
    parts = ", ".join(f"{counts[outcome]} {outcome}" for outcome in WORST_FIRST)
    print(f"{sum(counts.values())} {what}: {parts}")
    return counts[SILENT]


def main():
    channels, inventories, recordings = [], [], []
    for path in data_files():
        found = inventory_verdicts(path)
        channels += [outcome for _, outcome, _ in found]
        inventories += sorted((outcome for _, outcome, _ in found), key=WORST_FIRST.index)[:1]
        if recording := waveform_verdict(path):
            recordings.append(recording[0])
            found.append(("", *recording))
        for name, outcome, words in dict.fromkeys(found):
            if outcome == SILENT or ("-v" in sys.argv and words):
                print(f"{path.name} {name} {outcome}: {words}")
    print(f"ObsPy {obspy.__version__}; responses within 3 % of evalresp from 1000 s to 2 Hz")
    count("inventory files", inventories)
    silent = count("vertical channel epochs", channels) + count("waveform files", recordings)
    verdict("Differences in silence", silent, 0)


if __name__ == "__main__":
    main()
