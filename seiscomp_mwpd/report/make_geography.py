"""Writes data/geography.npz. data/NOTICE.txt says where its two inputs come from."""

import argparse
import csv
import json
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from obspy.geodetics import FlinnEngdahl

from seiscomp_mwpd.report.geography import GEOGRAPHY_FILE, STEP_DEG
from seiscomp_mwpd.signals.arrays import Floats


def _land_rings(world_atlas: Path) -> Iterator[Floats]:
    with tarfile.open(world_atlas) as archive:
        topology = json.load(archive.extractfile("package/land-50m.json"))  # type: ignore[arg-type]
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [(np.cumsum(arc, axis=0) * scale + shift)[:, ::-1] for arc in topology["arcs"]]
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for ring in polygon:
            yield np.concatenate([arcs[at] if at >= 0 else arcs[~at][::-1] for at in ring])


def _boundaries(pb2002: Path, subducting: bool) -> Iterator[Floats]:
    """From the steps, since one boundary between two plates can be of several classes."""
    lines: list[list[tuple[float, float]]] = []
    for step in csv.DictReader(pb2002.read_text().splitlines()):
        if (step["StepClass"] == "SUB") == subducting:
            start, end = (
                (float(step[f"{point}Lat"]), float(step[f"{point}Long"]))
                for point in ("Start", "Final")
            )
            if not lines or lines[-1][-1] != start:
                lines.append([start])
            lines[-1].append(end)
    return map(np.array, lines)


def _packed(name: str, lines: Iterator[Floats]) -> dict[str, Any]:
    """Differences between points, which compress far better than the points."""
    rounded = [np.round(((line + 180) % 360 - 180) / STEP_DEG).astype(int) for line in lines]
    steps = np.diff(np.concatenate(rounded), axis=0, prepend=0)
    return {f"{name}_steps": steps.T.astype(np.int32), f"{name}_lengths": [*map(len, rounded)]}


def _as_title(name: str) -> str:
    title = re.sub(r"\b(Nw|Png|Usa)\b", lambda word: word[0].upper(), name.title())
    return re.sub(r" (Of|And|The|Del|De)\b|(?<=\w\w)'\w", lambda word: word[0].lower(), title)


def _regions() -> dict[str, Any]:
    regions = FlinnEngdahl()
    numbers = [
        [regions.get_number(east + 0.5, north + 0.5) - 1 for east in range(-180, 180)]
        for north in range(-90, 90)
    ]
    return {"regions": np.array(numbers, np.int16), "names": [*map(_as_title, regions.names)]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("world_atlas", type=Path, help="world-atlas-2.0.2.tgz")
    parser.add_argument("pb2002", type=Path, help="PB2002_steps.csv")
    arguments = parser.parse_args()
    np.savez_compressed(
        GEOGRAPHY_FILE,
        **_packed("land", _land_rings(arguments.world_atlas)),
        **_packed("plates", _boundaries(arguments.pb2002, subducting=False)),
        **_packed("trenches", _boundaries(arguments.pb2002, subducting=True)),
        **_regions(),
    )


if __name__ == "__main__":
    main()
