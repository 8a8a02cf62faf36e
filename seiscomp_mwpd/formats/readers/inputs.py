"""Gathers one measurement's input from files, recognising each by its content."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import (
    events,
    inventory_xml,
    limits,
    obspy_objects,
    sac_pz,
    tables,
    waveforms,
)
from seiscomp_mwpd.formats.readers.unpack import Blob, Unpacker, files_under
from seiscomp_mwpd.formats.text import decode, parse_time
from seiscomp_mwpd.methods import NAMES
from seiscomp_mwpd.model import Channel, Event, Record
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.solution import Solution

# Around the origin time: the lead before the nearest P, and the longest search after the last.
_SPAN_S = (-400.0, 2800.0)
_SDS_DAY = re.compile(r"\.D\.(\d{4}\.\d{3})$")
_FORMATS = {
    "event": ("QuakeML", "SCML", "CMTSOLUTION"),
    "waveforms": ("miniSEED", "SAC"),
    "inventory": ("StationXML", "SCML", "SEED", "RESP", "SAC PZ", "station list"),
}


@dataclass(frozen=True)
class Inputs:
    event: Event
    channels: list[Channel]
    records: list[Record]
    warnings: list[str] = field(default_factory=list)

    def solved(
        self, settings: Settings, methods: Sequence[str] = NAMES, at_s: float | None = None
    ) -> Solution:
        solution = solve(self.event, self.channels, self.records, settings, methods, at_s)
        return replace(solution, warnings=(*solution.warnings, *self.warnings))


def recognise(head: bytes) -> str | None:
    if re.match(rb"[0-9 \0]{6}[DRQM][ \0][ -~]{12}|MS\x03", head):
        return "miniSEED"
    if re.match(rb"\d{6}V[ *]0(05|08|10)", head):
        return "SEED"
    if waveforms.sac_byte_order(head):
        return "SAC"
    text = decode(head)
    if text.lstrip().startswith("<"):
        root = re.search(r"<(?:\w+:)?(quakeml|seiscomp|FDSNStationXML)[\s>]", text)
        names = {"quakeml": "QuakeML", "seiscomp": "SCML", "FDSNStationXML": "StationXML"}
        return names[root[1]] if root else None
    if re.search(r"^B05[02]F\d\d", text, re.MULTILINE):
        return "RESP"
    if re.search(r"^[ \t]*(ZEROS|POLES)[ \t]+\d+[ \t]*$", text, re.MULTILINE | re.IGNORECASE):
        return "SAC PZ"
    if re.search(r"^[ \t]*Mrr[ \t]*:", text, re.MULTILINE | re.IGNORECASE):
        return "CMTSOLUTION"
    lines = text.split("\n")
    if (
        len(lines) > 30
        and "-12345" in lines[2] + lines[13]
        and lines[15].split()[1:2] in (["6"], ["7"])
    ):
        return "SAC"
    return "station list" if tables.is_station_list(text) else None


class _Reading:
    def __init__(self) -> None:
        self.found: dict[str, list[tuple[str, Blob, bool]]] = defaultdict(list)
        self.warnings: list[str] = []
        self.first_fault: dict[str, str] = {}
        self._unpacker = Unpacker()

    @contextmanager
    def guard(self, name: str, role: str, named: bool) -> Iterator[None]:
        """A file that was named must be readable; one that was merely found gives a warning."""
        try:
            yield
        except (InputError, ArithmeticError) as error:
            message = str(error) if str(error).startswith(name) else f"{name}: {error}"
            if named or isinstance(error, limits.OverLimit):
                raise InputError(message) from None
            self.warnings.append(f"passed over {message}")
            self.first_fault.setdefault(role, message)

    def collect(self, path: Path, roles: Sequence[str]) -> None:
        is_folder = path.is_dir()
        before = sum(map(len, self.found.values()))
        for file in files_under(path) if is_folder else [path]:
            with self.guard(str(file), "archive", not is_folder):
                for blob in self._unpacker.blobs(file):
                    kind = recognise(blob.head)
                    named = not is_folder and blob.name == str(path)
                    for role in roles:
                        if kind and kind in _FORMATS[role]:
                            self.found[role].append((kind, blob, named))
        if len(roles) == 1 and sum(map(len, self.found.values())) == before:
            raise InputError(f"{path}: holds no {' or '.join(_FORMATS[roles[0]])}")

    def require(self, role: str, present: object, where: str) -> None:
        if not present:
            fault = self.first_fault.get(role) or self.first_fault.get("archive")
            raise InputError(fault or f"{where}no {role} found ({', '.join(_FORMATS[role])})")

    def events(self) -> list[events.FiledEvent]:
        filed: list[events.FiledEvent] = []
        for kind, blob, named in sorted(self.found["event"], key=lambda f: f[0] == "CMTSOLUTION"):
            with self.guard(blob.name, "event", named):
                if kind == "CMTSOLUTION":
                    filed += list(events.read_cmtsolution(decode(blob.read())))
                elif b"Inventory" not in blob.head or b"EventParameters" in blob.read():
                    filed += list(events.read_xml_events(blob.read()))
        return filed

    def records(self, span: tuple[float, float]) -> tuple[list[Record], list[Channel]]:
        records, positions = [], []
        for kind, blob, named in self.found["waveforms"]:

            def warn(message: str, name: str = blob.name) -> None:
                self.warnings.append(f"{name}: {message}")

            with self.guard(blob.name, "waveforms", named):
                if kind == "SAC":
                    record, position = waveforms.read_sac(blob.read(), warn)
                    records.append(record)
                    positions.append(position)
                elif not _is_another_day(blob.name, span):
                    records += waveforms.read_miniseed(blob.read(), span, warn)
        return records, positions

    def channels(self, record_ids: set[str]) -> list[Channel]:
        channels: list[Channel] = []
        for kind, blob, named in self.found["inventory"]:
            with self.guard(blob.name, "inventory", named):
                data = blob.read()
                if kind == "StationXML":
                    channels += list(inventory_xml.read_stationxml(data))
                elif kind == "SCML":
                    channels += list(inventory_xml.read_scml_inventory(data))
                elif kind == "station list":
                    channels += tables.read_station_list(decode(data), record_ids)
                elif kind == "SAC PZ":
                    channels += list(sac_pz.read_sac_pz(decode(data), blob.name, record_ids))
                else:
                    data = decode(data).encode("ascii", "replace") if kind == "RESP" else data
                    channels += obspy_objects.read_seed(data, kind)
        return channels


def _is_another_day(name: str, span: tuple[float, float]) -> bool:
    """Saves opening the rest of an SDS archive. A day's file may run an hour into the next."""
    match = _SDS_DAY.search(name)
    return match is not None and not span[0] - 90_000 < parse_time(match[1]) < span[1]


def _positioned(channels: list[Channel], positions: list[Channel]) -> list[Channel]:
    """Gives responses that come without coordinates those of a SAC header or another file."""
    known = {c.id: c for c in [*positions, *channels] if math.isfinite(c.latitude + c.longitude)}
    return [
        replace(channel, latitude=known[channel.id].latitude, longitude=known[channel.id].longitude)
        if math.isnan(channel.latitude + channel.longitude) and channel.id in known
        else channel
        for channel in [*channels, *positions]
    ]


def load_inputs(
    folder: Path | None = None,
    *,
    event: Event | Path | None = None,
    waveform_paths: Sequence[Path] = (),
    inventory_paths: Sequence[Path] = (),
    event_id: str | None = None,
) -> Inputs:
    """What is named replaces what the folder holds of that kind."""
    reading = _Reading()
    named = {
        "event": [event] if isinstance(event, Path) else [],
        "waveforms": waveform_paths,
        "inventory": inventory_paths,
    }
    for role, paths in named.items():
        for path in paths:
            reading.collect(path, [role])
    if folder is not None:
        reading.collect(folder, [role for role, paths in named.items() if not paths])
    where = f"{folder}: " if folder else ""

    if not isinstance(event, Event):
        filed = reading.events()
        reading.require("event", filed, f"{event}: " if event else where)
        event = events.choose_event(filed, event_id)
    event.hypocentre.check()
    time = event.hypocentre.time
    reading.require("waveforms", reading.found["waveforms"], where)
    records, positions = reading.records((time + _SPAN_S[0], time + _SPAN_S[1]))
    reading.require("waveforms", records or "waveforms" not in reading.first_fault, where)
    record_ids = {record.id for record in records}
    limits.check_limit("the records", "channels", len(record_ids), limits.MAX_CHANNELS)
    channels = reading.channels(record_ids)
    reading.require("inventory", channels or (reading.found["inventory"] and not records), where)
    if not records:
        reading.warnings.append("the waveform files hold no records from the time of the event")
    return Inputs(event, _positioned(channels, positions), records, reading.warnings)
