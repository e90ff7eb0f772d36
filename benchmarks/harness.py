"""A line of the table of speeds, and the running of frailgrad and its peers on a file."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import pandas as pd
from measure import Measured, measure, succeeds

HERE = Path(__file__).parent
FRAILGRAD = sys.executable, "-m", "frailgrad"
MILLION = 1_000_000
RELEASED = "852f6d5"
_is_installed = cache(succeeds)


class Absent(Exception):
    """A peer is not installed."""


@dataclass(frozen=True)
class Line:
    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool

    def __str__(self) -> str:
        cells = self.work, self.ours, self.peer, self.ratio, self.target
        met = "" if self.target == "none" else "yes" if self.met else "NO"
        return f"| {' | '.join(cells)} | {met} |"


def cost(seconds: float, run: Measured, name: str = "") -> str:
    return f"{name} {seconds:.3g} s, {run.mib:,.0f} MiB".strip()


def faster(work: str, ours: Measured, name: str, peer: Measured, times: int) -> Line:
    mine, theirs = ours.reported[0], peer.reported[0]
    costs = cost(mine, ours), cost(theirs, peer, name)
    ratio = theirs / mine
    return Line(work, *costs, f"{ratio:.1f}x faster", f"{times}x", ratio >= times)


def within(work: str, ours: Measured, name: str, peer: Measured, most: float) -> Line:
    ratio = ours.seconds / peer.seconds
    costs = cost(ours.seconds, ours), cost(peer.seconds, peer, name)
    return Line(work, *costs, f"{ratio:.2f}x the time", f"at most {most}x", ratio <= most)


def without_target(line: Line) -> Line:
    return replace(line, target="none")


def medians(turns: int, *tasks: Callable[[], Measured], whole: bool = False) -> list[Measured]:
    """The tasks take turns, so that a busy spell slows them alike. Each gives its median run.

    That is by the time that it reports, or else by that of the `whole` command.
    """

    def seconds(run: Measured) -> float:
        return run.seconds if whole else run.reported[0]

    rounds = [[task() for task in tasks] for _ in range(turns)]
    return [sorted(runs, key=seconds)[turns // 2] for runs in zip(*rounds, strict=True)]


def memory(run: Measured) -> Line:
    return Line("its memory", "", "", f"{run.mib / 1024:.2f} GiB", "under 2 GiB", run.mib < 2048)


def timed_part(run: Measured) -> Measured:
    """With the seconds that the command itself reported."""
    return Measured(run.reported[0], run.mib, run.output)


class Runner:
    def __init__(self, folder: Path, peer_python: str) -> None:
        self.folder, self.peer_python = folder, peer_python

    def written(self, make: Callable[..., pd.DataFrame], *arguments: int) -> Path:
        path = self.folder / f"{'-'.join([make.__name__, *map(str, arguments)])}.made.csv"
        if not path.exists():
            make(*arguments).to_csv(path, index=False)
        return path

    def released(self) -> tuple[str, ...]:
        """The command of the last release, from the history of this checkout."""
        archive, folder = self.folder / "released.tar", self.folder / "released"
        if not succeeds("git", "-C", HERE.parent, "archive", "--output", archive, RELEASED):
            raise Absent(f"the commit {RELEASED}")
        shutil.unpack_archive(archive, folder)
        return "env", f"PYTHONPATH={folder / 'src'}", *FRAILGRAD

    def ours(self, task: str, file: Path) -> Measured:
        return measure(sys.executable, HERE / "ours.py", task, file)

    def r(self, package: str, script: str, file: Path) -> Measured:
        if not _is_installed("Rscript", "-e", f"library({package})"):
            raise Absent(f"R's {package}")
        return measure("Rscript", HERE / "peers" / script, file)

    def python(self, package: str, script: str, *arguments: str | Path) -> Measured:
        if not _is_installed(self.peer_python, "-c", f"import {package}"):
            raise Absent(package)
        return measure(self.peer_python, HERE / "peers" / script, *arguments)
