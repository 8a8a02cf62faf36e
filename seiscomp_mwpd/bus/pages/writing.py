"""Draws one event's page and brings the folder up to date. This runs in a process of its own."""

from __future__ import annotations

import time
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from seiscomp_mwpd.bus.pages.folder import STUDY_LOCK, PageFolder, page_name, stamp
from seiscomp_mwpd.bus.pages.snapshot import Snapshot
from seiscomp_mwpd.formats.text import iso_time
from seiscomp_mwpd.formats.writers.json_result import as_dict
from seiscomp_mwpd.report import live, markup
from seiscomp_mwpd.report.history import Update
from seiscomp_mwpd.report.page import title_and_body
from seiscomp_mwpd.settings.module import ModuleSettings


def _entry(update: Update) -> dict[str, object]:
    return asdict(update) | {
        "time": iso_time(update.time),
        "values": {name: round(value, 3) for name, value in update.values.items()},
        "uncertainty": round(update.uncertainty, 3),
        "t0_s": update.t0_s and round(update.t0_s, 1),
    }


def _write(folder: PageFolder, shown: Snapshot, study: str = "") -> None:
    name, solution = page_name(shown.key), shown.solution
    summary = live.summary_of(solution, name, shown.key, shown.is_open, time.time())
    status = live.status(summary, folder.index_name)
    title, body = title_and_body(solution, shown.key, shown.updates, study, status)
    page = markup.document(title, body, stamp(name), reloads=shown.is_open)
    folder.write_event(
        summary, page, as_dict(solution) | {"history": [*map(_entry, shown.updates)]}
    )


def write_page(module: ModuleSettings, shown: Snapshot) -> None:
    folder, name = PageFolder(Path(module.report_folder)), page_name(shown.key)
    if module.report_days:  # first, since it may make room on a full disk
        folder.expire(time.time() - 86400 * module.report_days)
    _write(folder, shown)
    for former in {*map(page_name, shown.former_keys)} - {name}:
        folder.forward(former, name)
    folder.write_index()


def add_study_figures(module: ModuleSettings, shown: Snapshot) -> None:
    if shown.network and find_spec("matplotlib"):
        folder = PageFolder(Path(module.report_folder))
        with folder.locked(STUDY_LOCK):  # matplotlib takes much memory: one event at a time
            from seiscomp_mwpd.report.study import study

            _write(folder, shown, study(shown.solution, shown.network()))
