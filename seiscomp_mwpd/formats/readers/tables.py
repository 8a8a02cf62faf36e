"""Tables that people type or save: station lists and catalogues."""

from __future__ import annotations

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.inventory_xml import channel_id
from seiscomp_mwpd.formats.text import parse_number, read_text
from seiscomp_mwpd.model import Channel

Columns = Mapping[str, Sequence[str]]
_STATION_COLUMNS: Columns = {
    "network": ("network", "net", "networkcode"),
    "station": ("station", "sta", "stationcode", "code"),
    "latitude": ("latitude", "lat", "stla"),
    "longitude": ("longitude", "lon", "long", "stlo"),
}
_CATALOGUE_COLUMNS: Columns = {
    "event": ("event", "eventid", "folder", "id", "name"),
    "mw": ("mw", "magnitude", "mag", "m"),
}
_ABSENT = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\N{EN DASH}", "\N{EM DASH}")
_TITLE_LINES = 10


def _plain(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", heading.lower()).removesuffix("deg")


def table_rows(text: str, columns: Columns) -> Iterator[tuple[str, dict[str, str]]] | None:
    """Each row's place and cells by column, or None where no line names all the columns."""
    lines = text.replace("\0", "").split("\n")
    filled = [number for number, line in enumerate(lines) if line.strip(" \t,;")]
    for number in filled[:_TITLE_LINES]:
        for delimiter in ",;\t| ":
            names = [
                _plain(cell) for cell in next(_split(lines[number : number + 1], delimiter), [])
            ]
            found = {
                column: next((alias for alias in aliases if alias in names), "")
                for column, aliases in columns.items()
            }
            if not all(found.values()):
                continue
            if twice := [alias for alias in found.values() if names.count(alias) > 1]:
                raise InputError(f"line {number + 1}: two columns are called {twice[0]}")
            keys = {alias: column for column, alias in found.items()}
            return _rows(lines, number, delimiter, [keys.get(name, name) for name in names])
    return None


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    trimmed = (line.strip(" ") + "\n" for line in lines)
    try:
        yield from csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"not a table ({error})") from None


def _rows(
    lines: list[str], header: int, delimiter: str, names: list[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    width = max(at for at, name in enumerate(names) if name) + 1
    for number, cells in enumerate(_split(lines[header + 1 :], delimiter), header + 2):
        cells = [cell.strip() for cell in cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if any(cells[width:]):
            raise InputError(
                f"line {number}: more cells than headings; is a decimal comma unquoted?"
            )
        yield f"line {number}", defaultdict(str, zip(names, cells))


def _small(text: str, what: str) -> float:
    """A number under a thousand, so that a comma in it can only be decimal."""
    return parse_number(text.replace(",", "."), what)


def is_station_list(text: str) -> bool:
    try:
        return table_rows(text, _STATION_COLUMNS) is not None
    except InputError:
        return True


def read_station_list(text: str, record_ids: Iterable[str]) -> list[Channel]:
    """Positions for the records' channels, from CSV or FDSN station text."""
    positions: dict[str, tuple[float, float]] = {}
    for where, row in table_rows(text, _STATION_COLUMNS) or ():
        station = channel_id(row["network"], row["station"], "", "").rstrip(".")
        if row["latitude"].lower() in _ABSENT or row["longitude"].lower() in _ABSENT:
            continue  # its channels are then left out for having no coordinates
        latitude, longitude = (_small(row[n], f"{where}, {n}") for n in ("latitude", "longitude"))
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(f"{where}: {latitude:g}, {longitude:g} is no place on Earth")
        if (
            math.dist(positions.setdefault(station, (latitude, longitude)), (latitude, longitude))
            > 0.1
        ):
            raise InputError(f"{where}: {station} is listed at two places")
    return [
        Channel(name, *positions[station], None)
        for name in sorted(record_ids)
        if (station := name.rsplit(".", 2)[0]) in positions
    ]


@dataclass(frozen=True)
class Reference:
    mw: float | None
    source_type: str


def read_catalogue(path: Path) -> dict[str, Reference]:
    """By the event folder's name, in lower case."""
    catalogue: dict[str, Reference] = {}
    text = read_text(path)
    try:
        rows = table_rows(text, _CATALOGUE_COLUMNS)
        if rows is None:
            raise InputError("no line has the headings 'event' and 'mw'")
        for where, row in rows:
            mw = None if row["mw"].lower() in _ABSENT else _small(row["mw"], f"{where}, mw")
            if mw is not None and not 0 <= mw <= 10:
                raise InputError(f"{where}: {mw:g} is not a magnitude")
            entry = Reference(mw, row["sourcetype"].lower())
            if catalogue.setdefault(row["event"].lower(), entry) != entry:
                raise InputError(f"{where}: {row['event']} is listed twice, differently")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return catalogue
