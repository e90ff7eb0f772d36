"""One progress bar for a whole run, on a terminal.

Jobs run in other processes. Each adds `Status` lines to a file, which the bar's thread reads.
"""

from __future__ import annotations

import os
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import BinaryIO, TextIO

from frailgrad.pipeline.status import Status
from frailgrad.pipeline.steps import Step

_REDRAW_SECONDS, _CELLS = 0.1, 20
# What each script does, and roughly its part of a run's time. Its steps share that part.
_STAGES = {
    "read_file": ("reading the files", 8),
    "combine_files": ("joining the records", 3),
    "sum_exposure": ("summing the exposure", 1),
    "read_improvement": ("reading the scale", 1),
    "rank_tables": ("comparing the candidate tables", 4),
    "read_table": ("reading the table", 1),
    "list_groups": ("listing the groups", 1),
    "fit_baselines": ("fitting the baselines", 10),
    "fit_frailties": ("fitting the frailties", 15),
    "select_model": ("graduating", 10),
    "test_graduations": ("testing the graduations", 10),
    "sample_posterior": ("sampling the posterior", 60),
    "draw_figures": ("drawing the figures", 10),
    "build_life_table": ("building the life table", 5),
    "export_tables": ("exporting the rates", 2),
    "value_products": ("valuing", 10),
    "value_portfolio": ("valuing the policies", 10),
    "write_report": ("writing the report", 10),
    "regenerate_paper": ("regenerating the papers", 95),
    "gather_ledger": ("gathering the ledger", 5),
}
_IN_LOOPS = 0.9  # A job has more to do after its loop.
_FITS = ("fit_baselines", "fit_frailties")


@dataclass
class _Running:
    words: str
    statuses: BinaryIO
    unread: bytes = b""


@dataclass
class Bar:
    """`steps` are those that have to run. The bar never goes back."""

    terminal: TextIO
    steps: list[Step]
    _shares: dict[str, float] = field(default_factory=dict)
    _running: dict[str, _Running] = field(default_factory=dict)
    _words: str = "starting"
    _started: float = field(default_factory=monotonic)
    _shown: str = ""
    _lock: threading.RLock = field(default_factory=threading.RLock)

    @contextmanager
    def following(self, step: Step, path: Path) -> Iterator[None]:
        """While the step's job runs, and adds its statuses to the file."""
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("w+b", buffering=0) as statuses:
                self._begin(step, statuses)
                try:
                    yield
                finally:
                    self._end(step)
        finally:
            with suppress(OSError):
                path.unlink()

    def draw(self) -> None:
        with self._lock:
            for name in self._running:
                self._read(name)
            # Of jobs that run side by side, the oldest speaks, so that the words do not flicker.
            self._words = next((job.words for job in self._running.values()), self._words)
            self._write(self._line())

    def clear(self) -> None:
        with self._lock:
            self._write("")

    def _begin(self, step: Step, statuses: BinaryIO) -> None:
        with self._lock:
            self._running[step.name] = _Running(_STAGES[step.script][0], statuses)
            if step.script == "select_model":  # A share of the fits that has no group never runs.
                self._shares |= {one.name: 1.0 for one in self.steps if one.script in _FITS}

    def _end(self, step: Step) -> None:
        with self._lock:
            self._read(step.name)
            self._words = self._running.pop(step.name).words
            self._shares[step.name] = 1.0

    def _read(self, name: str) -> None:
        job = self._running[name]
        *lines, job.unread = (job.unread + job.statuses.read()).split(b"\n")
        for status in map(Status.of, lines):
            if paper := name.partition("regenerate_paper-")[2]:
                # A paper has many loops, and none is a measure of the whole.
                job.words = status.words if paper in status.words else f"{paper}: {status.words}"
            else:
                job.words = status.words
                self._shares[name] = max(self._shares.get(name, 0.0), _IN_LOOPS * status.share)

    def _done(self) -> float:
        done = total = 0.0
        for script in {step.script for step in self.steps}:
            own = [self._shares.get(step.name, 0.0) for step in self.steps if step.script == script]
            weight = _STAGES[script][1]
            done, total = done + weight * sum(own) / len(own), total + weight
        return done / total if total else 1.0

    def _line(self) -> str:
        done, (minutes, seconds) = self._done(), divmod(int(monotonic() - self._started), 60)
        columns = _columns(self.terminal) - 1  # The last column would wrap on some terminals.
        cells = min(_CELLS, columns // 5)
        filled = int(done * cells)
        bar = f"[{'#' * filled}{'-' * (cells - filled)}]"
        return _cut(f"{bar} {int(100 * done):3d}% {minutes}:{seconds:02d}  {self._words}", columns)

    def _write(self, line: str) -> None:
        """By carriage returns and spaces alone, which every console understands."""
        if line == self._shown:
            return
        covered = min(_width(self._shown), _columns(self.terminal) - 1)
        spaces = " " * (covered - _width(line))
        with suppress(OSError):
            self.terminal.write(f"\r{line}{spaces}" if line else f"\r{spaces}\r")
            self.terminal.flush()
        self._shown = line


_bar: Bar | None = None


def current() -> Bar | None:
    """The one that this process shows, if any."""
    return _bar


@contextmanager
def showing(terminal: TextIO, steps: Iterable[Step]) -> Iterator[None]:
    """A bar of these steps, which leaves no trace. A stream that is no terminal gets none."""
    global _bar
    if not terminal.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    bar, stopped = Bar(terminal, list(steps)), threading.Event()

    def redraw() -> None:
        while not stopped.wait(_REDRAW_SECONDS):
            bar.draw()

    _bar, thread = bar, threading.Thread(target=redraw, daemon=True)
    bar.draw()
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
        _bar = None
        bar.clear()


def _columns(terminal: TextIO) -> int:
    try:
        return os.get_terminal_size(terminal.fileno()).columns or 80
    except OSError:
        return 80


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _cut(text: str, columns: int) -> str:
    """To one line of the terminal. The name of a file or group may hold any character."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[:columns])
    while _width(text) > columns:
        text = text[:-1]
    return text
