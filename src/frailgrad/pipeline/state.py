"""What a results folder knows of itself: which steps are done, and which files are ours.

The knowledge travels with the folder, in `.frailgrad/`, and so outlasts `.snakemake/` and copying.
A step claims each file in its record before writing it, and writes its receipt last.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from frailgrad.errors import InputError
from frailgrad.files import read_json, write_json, write_text
from frailgrad.pipeline.steps import Plan, Step

STATE = ".frailgrad"
_ADOPTED = "adopted"


@dataclass(frozen=True)
class State:
    folder: Path

    def path(self, *parts: str) -> Path:
        return self.folder.joinpath(STATE, *parts)

    def receipt(self, name: str) -> Path:
        return self.path("steps", f"{name}.done")

    def log(self, name: str) -> Path:
        return self.path("logs", f"{name}.log")

    def workspace(self, name: str) -> Path:
        """Where a step keeps what only later steps read."""
        return self.path("work", name)

    def lock(self) -> BaseFileLock:
        """Take the folder. The system lets go when the process ends, however it ends."""
        lock = FileLock(self.path("lock"))
        try:
            self.path().mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"{self.folder}: another run is writing to this folder. "
                "Wait for it to end, or choose another folder."
            ) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{self.folder}: cannot be used as a results folder ({error.strerror})."
            ) from error
        return lock

    def pending(self, plan: Plan) -> list[str]:
        """The steps that must run: those not done with their present key, and all after them."""
        records = self._records()
        names: list[str] = []
        for step in plan.steps.values():
            receipt = self.receipt(step.name)
            done = (
                step.name in records
                and receipt.is_file()
                and receipt.read_text() == step.key
                and all((self.folder / file).is_file() for file in records[step.name]["files"])
            )
            if not done or not set(step.needs).isdisjoint(names):
                names.append(step.name)
        return names

    def protect(self, plan: Plan) -> None:
        """Refuse a plan that would replace one of its own inputs, or a file of the user's."""
        self._adopt()
        ours = self.files()
        results = {(self.folder / name).resolve() for name in [*ours, *plan.outputs]}
        for step in plan.steps.values():
            for source in step.inputs.values():
                if Path(source["path"]) in results:
                    raise InputError(
                        f"{source['path']}: this input would be replaced by a result of the same "
                        "name. Choose another results folder, or copy the input elsewhere."
                    )
        self._refuse_foreign(plan.outputs, ours)

    def begin(self, step: Step) -> None:
        """Remove what the step wrote before."""
        self._discard([step.name])
        self._write_record(step.name, step.upstream, [])

    def discard_outdated(self, step: Step) -> None:
        """Remove whatever was built on another version of the step."""
        self._discard(
            name
            for name, record in self._records().items()
            if record["upstream"].get(step.name, step.key) != step.key
        )

    def claim(self, step: Step, names: Iterable[str]) -> None:
        names = list(names)
        self._refuse_foreign(names, self.files())
        claimed = self._records()[step.name]["files"]
        self._write_record(step.name, step.upstream, [*claimed, *names])

    def finish(self, step: Step) -> None:
        space = self.workspace(step.name)
        kept = [file for file in sorted(space.rglob("*")) if file.is_file()]
        claimed = self._records()[step.name]["files"]
        names = [*claimed, *(file.relative_to(self.folder).as_posix() for file in kept)]
        self._write_record(step.name, step.upstream, names)
        write_text(self.receipt(step.name), step.key)

    def discard_others(self, last: Step) -> None:
        """Remove what steps that are no longer in the plan left behind."""
        self._discard(set(self._records()) - {last.name, *last.upstream})

    def files(self) -> set[str]:
        """Every file in the folder that a step has claimed."""
        return {file for record in self._records().values() for file in record["files"]}

    def _adopt(self) -> None:
        """Know our files in a folder that was copied without its hidden part."""
        if self._records():
            return
        try:
            manifest = read_json(self.folder / "manifest.json")
            names = manifest["outputs"] if "frailgrad" in manifest["versions"] else []
        except (OSError, ValueError, KeyError, TypeError):
            return
        self._write_record(_ADOPTED, {}, [*names, "manifest.json"] if names else [])

    def _refuse_foreign(self, names: Iterable[str], ours: set[str]) -> None:
        for name in names:
            if name not in ours and (self.folder / name).exists():
                raise InputError(
                    f"{self.folder / name}: a result has this name, and frailgrad did not write "
                    "this file. Move it, or choose another results folder."
                )

    def _records(self) -> dict[str, dict[str, Any]]:
        records = {}
        for path in self.path("steps").glob("*.json"):
            try:
                records[path.stem] = read_json(path)
            except (FileNotFoundError, ValueError):
                continue  # a job beside this one has just discarded it
        return records

    def _write_record(self, name: str, upstream: dict[str, str], files: list[str]) -> None:
        record = {"upstream": upstream, "files": sorted(set(files))}
        write_json(self.path("steps", f"{name}.json"), record)

    def _discard(self, names: Iterable[str]) -> None:
        names = set(names)
        records = self._records()
        kept = {file for name in set(records) - names for file in records[name]["files"]}
        inside = self.folder.resolve()
        for name in names & set(records):
            self.receipt(name).unlink(missing_ok=True)
            for file in set(records[name]["files"]) - kept:
                if (self.folder / file).resolve().is_relative_to(inside):
                    (self.folder / file).unlink(missing_ok=True)
            shutil.rmtree(self.workspace(name), ignore_errors=True)
            self.path("steps", f"{name}.json").unlink(missing_ok=True)
