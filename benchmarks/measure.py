"""The time, peak memory and answer of one command."""

from __future__ import annotations

import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

MIB = 2**20


@dataclass(frozen=True)
class Measured:
    """`mib` is the peak over time of the memory of the command and all its children together."""

    seconds: float
    mib: float
    output: str

    @property
    def reported(self) -> list[float]:
        """The numbers on the last line. A worker puts the seconds of its timed part first."""
        return [float(word) for word in self.output.splitlines()[-1].split()]


def measure(*command: str | Path, cwd: Path | None = None) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process, peak = psutil.Popen(command, stdout=output, stderr=errors, cwd=cwd), 0
        family, looks = [process], 0
        while process.poll() is None:
            with suppress(psutil.Error):
                if looks % 10 == 0:  # listing children costs far more than reading their memory
                    family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(map(_resident, family)))
            looks += 1
            time.sleep(0.01)
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        return Measured(seconds, peak / MIB, output.read())


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0
