"""Decides when an event's page is drawn. The measurement never waits for it, nor fails with it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from seiscomp_mwpd.bus.acquisition.tasks import Result, Setup
from seiscomp_mwpd.bus.pages.background import Background
from seiscomp_mwpd.bus.pages.snapshot import Snapshot, as_published, merged
from seiscomp_mwpd.engine.channels import choose_channels
from seiscomp_mwpd.model import Channel, Record
from seiscomp_mwpd.report.history import Update, update_of
from seiscomp_mwpd.solution import Solution

LEAST_PAUSE_S = 5.0
LONGEST_PAUSE_S = 20.0  # an open page is rewritten without news too, to show that it is alive
SENDING_S = 1.5  # news is on the bus by then, so that its drawing takes no core from that
_HUNG_S = 300.0
_MOST_UPDATES = 400


class PageKeeper:
    def __init__(self, setup: Setup, complain: Callable[[str], None]) -> None:
        self._setup, self._complain = setup, complain
        self._solutions: dict[tuple[str, ...], Solution] = {}  # the latest of each group of methods
        self._updates: list[Update] = []
        self._keys: set[str] = set()  # that pages were drawn under
        self._latest: Snapshot | None = None
        self._killed: list[Background] = []
        self._started: Snapshot | None = None  # what the last drawing was of
        self._drawing: Background | None = None
        self._is_study = False  # the last drawing adds the slow figures to a closed page
        self._due_at = math.inf
        self._started_at = -math.inf
        self._fault: str | None = None

    @property
    def busy(self) -> bool:
        """Whether `step` has anything left to do."""
        return bool(self._drawing or self._killed) or self._due_at < math.inf

    def show(
        self,
        result: Result,
        solution: Solution,
        channels: Sequence[Channel],
        records: Sequence[Record],
    ) -> None:
        """Takes every solution, with what it was made from."""
        setup, task = self._setup, result.task
        if not setup.module.report_folder:
            return
        self._solutions = {
            methods: kept
            for methods, kept in self._solutions.items()
            if kept.hypocentre == solution.hypocentre and not {*methods} & {*solution.magnitudes}
        }
        self._solutions[tuple(solution.magnitudes)] = as_published(
            solution, setup.settings.min_stations
        )
        whole = merged(list(self._solutions.values()))
        if update := update_of(result.records_until, whole):
            self._remember(update)
        if not (self._updates or result.complete or self._latest):
            return
        former = frozenset(self._keys - {task.key})
        self._latest = Snapshot(task.key, former, whole, self._updates, not result.complete)
        not_before = time.monotonic() + SENDING_S if self._started else -math.inf
        self._due_at = min(self._due_at, max(self._started_at + LEAST_PAUSE_S, not_before))
        if result.complete:
            event = replace(task.event, bindings=setup.bindings)
            network = partial(choose_channels, event, channels, records, setup.settings)
            self._latest = replace(self._latest, network=network)
            # Now, since the module may end this process as soon as it has the result.
            self._drop_drawing()
            self._start(self._latest, is_study=False)
            if setup.once:
                self._finish()

    def _remember(self, update: Update) -> None:
        updates = [earlier for earlier in self._updates if earlier.time < update.time]
        self._updates = [*(updates if len(updates) < _MOST_UPDATES else updates[::2]), update]

    def _finish(self) -> None:
        """A single run ends with its result, so there is no later."""
        while self._drawing or self._due_at <= time.monotonic():
            self.step(wait=True)

    def _drop_drawing(self) -> None:
        if self._drawing:
            self._drawing.kill()
            self._killed.append(self._drawing)
            self._drawing = None

    def step(self, wait: bool = False) -> None:
        if self._is_study and self._started is not self._latest:
            self._drop_drawing()
        self._killed = [each for each in self._killed if not each.has_ended()]
        if drawing := self._drawing:
            if not drawing.has_ended(wait):
                return
            self._drawing = None
            self._after(drawing.fault)
        if self._latest and not self._drawing and time.monotonic() >= self._due_at:
            self._start(self._latest, is_study=False)

    def _start(self, shown: Snapshot, is_study: bool) -> None:
        def draw() -> None:
            from seiscomp_mwpd.bus.pages import writing  # here, so that only this process pays

            write = writing.add_study_figures if is_study else writing.write_page
            write(self._setup.module, shown)

        self._started, self._is_study, self._started_at = shown, is_study, time.monotonic()
        self._due_at = self._started_at + LONGEST_PAUSE_S if shown.is_open else math.inf
        self._keys.add(shown.key)
        try:
            self._drawing = Background(draw, _HUNG_S, outlives=not (shown.is_open or is_study))
        except OSError as error:
            self._after(str(error))

    def _after(self, fault: str | None) -> None:
        if fault and fault != self._fault:
            what = "the page has no study figures" if self._is_study else "no page was written"
            self._complain(f"{what}: {fault}")
        self._fault = fault
        if self._is_study:
            return
        if fault:
            self._due_at = min(self._due_at, time.monotonic() + LONGEST_PAUSE_S)
        elif (shown := self._latest) and shown is self._started and not shown.is_open:
            self._start(shown, is_study=True)
