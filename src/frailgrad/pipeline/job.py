"""What every script is given: its settings, its inputs, a log, and a safe way to save."""

from __future__ import annotations

import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from filelock import FileLock

from frailgrad.errors import BAD_INPUT, FAULT, PROGRESS, InputError, explain
from frailgrad.files import Content, write
from frailgrad.pipeline.state import State
from frailgrad.pipeline.steps import Step


@dataclass(frozen=True)
class Job:
    step: Step
    state: State
    streams: tuple[TextIO, ...]

    @property
    def settings(self) -> dict[str, Any]:
        return self.step.settings

    @property
    def inputs(self) -> dict[str, Path]:
        return {name: Path(source["path"]) for name, source in self.step.inputs.items()}

    @property
    def folder(self) -> Path:
        return self.state.folder

    @property
    def workspace(self) -> Path:
        return self.state.workspace(self.step.name)

    def earlier(self, script: str) -> list[Path]:
        """The workspaces of the steps before this one that ran `script`, in the plan's order."""
        names = [name for name in self.step.upstream if name.partition("-")[0] == script]
        return [self.state.workspace(name) for name in names]

    def save(self, results: Mapping[str, Content]) -> None:
        """Write results. Those built on their older selves go, so that none stands beside them."""
        self.state.discard_outdated(self.step)
        self.state.claim(self.step, results)
        for name, content in results.items():
            write(self.folder / name, content)

    def say(self, text: str, mark: str = PROGRESS) -> None:
        for stream in self.streams:
            with suppress(OSError):  # a full disk or a closed pipe must not hide the cause
                stream.write("".join(f"{mark}{line}\n" for line in text.splitlines()))
                stream.flush()


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """Run a script's body as one step: all of it counts as done, or none of it does."""
    step = Step(**snakemake.params.step)
    log_path = Path(snakemake.log[0])
    state = State(log_path.parents[2])
    log = log_path.open("w", encoding="utf-8")
    job = Job(step, state, (sys.stderr, log))
    started = time.monotonic()
    try:
        # A job that outlived a killed run finishes before its successor starts.
        with FileLock(log_path.with_suffix(".lock")), redirect_stderr(log):
            state.begin(step)
            yield job
            state.finish(step)
    except InputError as error:
        job.say(str(error), BAD_INPUT)
        sys.exit(2)
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc(file=log)
        job.say(explain(error, f"step {step.name} (log: {log_path.resolve()})"), FAULT)
        sys.exit(1)
    else:
        print(f"{step.name}: done in {time.monotonic() - started:.2f} s", file=log)
    finally:
        with suppress(OSError):
            log.close()
