"""What every script is given: its settings, its files, a log, and a safe way to save."""

from __future__ import annotations

import re
import runpy
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from filelock import FileLock

from frailgrad.errors import BAD_INPUT, FAULT, PROGRESS, InputError, explain, refusing_bad_names
from frailgrad.files import Content, checksum, write
from frailgrad.pipeline.digests import digest, input_digest
from frailgrad.pipeline.folder import HIDDEN, Folder, Record
from frailgrad.pipeline.stamps import read_stamp
from frailgrad.pipeline.status import Status
from frailgrad.pipeline.steps import Plan, Step
from frailgrad.pipeline.workers import importing
from frailgrad.progress import listening


@dataclass
class Job:
    """One run of a rule. `inputs` and `outputs` are the rule's by name, and all under ""."""

    folder: Folder
    plan: Plan
    step: Step
    inputs: dict[str, list[Path]]
    outputs: dict[str, list[Path]]
    optional: str
    """A regular expression for the results that only some data gives."""
    statuses: Path | None = None
    """The file that a progress bar reads. With one, the job writes nothing to the terminal."""
    stamp: dict[str, Any] = field(default_factory=dict)
    earlier: dict[str, Record] = field(default_factory=dict)
    """The records of the steps that wrote the inputs."""
    _saved: set[str] = field(default_factory=set)
    _streams: tuple[TextIO, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.stamp["settings"])

    @property
    def sources(self) -> dict[str, Path]:
        return {name: Path(path) for name, path in self.step.sources.items()}

    def input(self, name: str) -> Path:
        [path] = self.inputs[name]
        return path

    def output(self, name: str) -> Path:
        [path] = self.outputs[name]
        return path

    def results(self) -> dict[str, str]:
        """The checksum of each result that this step has saved, or an earlier one wrote."""
        files = {name: checksum(self.folder.path / name) for name in self._saved}
        for record in self.earlier.values():
            files |= record["files"]
        return {name: files[name] for name in sorted(files) if not name.startswith(HIDDEN)}

    def save(self, results: Mapping[str, Content]) -> None:
        """Write results, by their paths in the folder."""
        for name in set(results) - set(self._names(self.outputs[""])):
            if not re.fullmatch(self.optional, name):
                raise LookupError(f"its rule has no output {name}")
        self.folder.refuse_foreign(results)
        self._saved |= set(results)
        with self._recording():
            self.folder.write_record(self.step.name, {"files": sorted(self._saved)})
        for name, content in results.items():
            write(self.folder.path / name, content)

    def say(self, text: str) -> None:
        self._tell(Status(text))

    def run(self) -> str:
        """Run the script. If it stops, return the lines that say why."""
        path, started = self.folder.log(self.step.name), time.monotonic()
        log, problem = path.open("w", encoding="utf-8", errors="backslashreplace"), ""
        self._streams = (log,) if self.statuses else (sys.stderr, log)
        try:
            # A job that outlived a killed run finishes before its successor starts.
            with FileLock(path.with_suffix(".lock")), redirect_stderr(log), redirect_stdout(log):
                made_from = self._begin()
                with listening(self._write, self._show), refusing_bad_names():
                    script(self.step.script_file)(self)
                self._finish(made_from)
        except InputError as error:
            problem = "\n".join(f"{BAD_INPUT}{line}" for line in str(error).splitlines())
        except Exception as error:
            with suppress(OSError):
                traceback.print_exc(file=log)
            problem = FAULT + explain(error, f"step {self.step.name} (log: {path})")
        with suppress(OSError), log:
            print(problem or f"done in {time.monotonic() - started:.2f} s", file=log)
        return problem

    def _show(self, words: str, share: float) -> None:
        if self.statuses:
            Status(words, share).add_to(self.statuses)

    def _tell(self, status: Status) -> None:
        if self.statuses:
            status.add_to(self.statuses)
        self._write(status.words)

    def _write(self, text: str) -> None:
        for stream in self._streams:
            with suppress(OSError):  # a full disk or a closed pipe must not hide the cause
                stream.write(f"{PROGRESS}{text}\n")
                stream.flush()

    def _begin(self) -> Record:
        """Check the inputs, and remove what the step wrote before."""
        self.stamp = read_stamp(self.folder, self.step.name)
        sources = {name: input_digest(path) for name, path in self.sources.items()}
        read = set(self._names(self.inputs[""]))
        for name, record in self.folder.records().items():
            if name in self.plan.steps and not read.isdisjoint(record["files"]):
                self._check(name, record)
                self.earlier[name] = record
        with self._recording():
            self.folder.discard([self.step.name])
        after = {name: digest(record["files"]) for name, record in self.earlier.items()}
        return {"stamp": self.stamp, "sources": sources, "after": after}

    def _check(self, step: str, record: Record) -> None:
        if record.get("stamp") != read_stamp(self.folder, step):
            raise InputError(f"{self.folder.name}: {step} is out of date, and must run first.")
        visible = {k: v for k, v in record["files"].items() if not k.startswith(HIDDEN)}
        if problem := self.folder.altered(visible):
            raise InputError(f"{problem} during the run. Run it again, and it is rebuilt.")

    def _finish(self, made_from: Record) -> None:
        """Record the files. Results built on their older selves go, so that none is beside them."""
        declared = self.outputs[""]
        written = [*declared, *(file for path in declared for file in path.rglob("*"))]
        names = {*self._saved, *self._names(path for path in written if path.is_file())}
        files = {name: checksum(self.folder.path / name) for name in sorted(names)}
        with self._recording():
            self.folder.write_record(self.step.name, {**made_from, "files": files})
            self.folder.discard(self._superseded(digest(files)))

    def _superseded(self, now: str) -> set[str]:
        """The steps that are no longer planned, and those after another version of this one."""
        records = self.folder.records()
        gone = set(records) - set(self.plan.steps)
        for name in self.plan.steps:
            after = records.get(name, {}).get("after", {})
            if after.get(self.step.name, now) != now or not gone.isdisjoint(after):
                gone.add(name)
        if "stamp" not in records.get(self.plan.last, {}):
            gone.add(self.plan.last)
        return gone

    def _recording(self) -> FileLock:
        return FileLock(self.folder.hidden("steps.lock"))

    def _names(self, paths: Iterable[Path]) -> list[str]:
        return [path.relative_to(self.folder.path).as_posix() for path in paths]


@cache
def script(path: Path) -> Callable[[Job], None]:
    """A script's `main`, with all that it imports loaded."""
    with importing():
        main: Callable[[Job], None] = runpy.run_path(str(path))["main"]
    return main
