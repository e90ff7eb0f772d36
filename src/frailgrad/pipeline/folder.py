"""A results folder: its lock, and a record of the files that each step wrote.

A record names its files before they are written, so that a killed run leaves none that looks like
the user's. A finished one also holds their checksums, and what they were made from.
"""

from __future__ import annotations

import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from frailgrad.errors import InputError
from frailgrad.files import HIDDEN, checksum, read_json, write, write_json
from frailgrad.pipeline.open_files import refuse_open

Record = dict[str, Any]


@dataclass(frozen=True)
class Folder:
    """`path` is absolute, and `name` is the path as the user gave it."""

    path: Path
    name: str

    def hidden(self, *parts: str) -> Path:
        return self.path.joinpath(HIDDEN, *parts)

    def stamp(self, step: str) -> Path:
        return self.hidden("stamps", f"{step}.json")

    def log(self, step: str) -> Path:
        return self.hidden("logs", f"{step}.log")

    def shown(self, file: str) -> Path:
        return Path(self.name, file)

    def lock(self) -> BaseFileLock:
        """Take the folder. The system lets go when the process ends, however it ends."""
        str(self.path).encode()  # Arrow writes only to a path that is UTF-8
        lock = FileLock(self.hidden("lock"), is_singleton=True, thread_local=False)
        try:
            self.hidden().mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"{self.name}: another run is writing to this folder. "
                "Wait for it to end, or choose another folder."
            ) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{self.name}: cannot be used as a results folder ({error.strerror})."
            ) from error
        return lock

    def records(self) -> dict[str, Record]:
        """Each step's record. A folder copied without them is known by its manifest."""
        records = {}
        for path in self.hidden("steps").glob("*.json"):
            with suppress(FileNotFoundError, ValueError):  # another job has just discarded it
                records[path.stem] = read_json(path)
        if not records:
            with suppress(OSError, ValueError, KeyError, TypeError):
                manifest = read_json(self.path / "manifest.json")
                if "frailgrad" in manifest["versions"]:
                    files = [*manifest["outputs"], *manifest.get("exports", []), "manifest.json"]
                    return {"manifest": {"files": files}}
        return records

    def write_record(self, step: str, record: Record) -> None:
        write_json(self.hidden("steps", f"{step}.json"), record)

    def files(self) -> set[str]:
        """Every file in the folder that a step has claimed."""
        return {file for record in self.records().values() for file in record["files"]}

    def altered(self, checksums: dict[str, str]) -> str:
        """Which of these files is no longer as it was written, in words. Empty if none."""
        for name, written in checksums.items():
            if not (self.path / name).is_file():
                return f"{self.shown(name)} is missing"
            if self._checksum(name) != written:
                return f"{self.shown(name)} was edited"
        return ""

    def edited(self) -> list[str]:
        """The results that are there, but not as they were written."""
        finished = (record["files"] for record in self.records().values() if "stamp" in record)
        return [
            name
            for files in finished
            for name, written in files.items()
            if (self.path / name).is_file() and self._checksum(name) != written
        ]

    def _checksum(self, name: str) -> str:
        try:
            return checksum(self.path / name)
        except OSError:  # some programs let no other read a file that they have open
            refuse_open(self.path, [name], self.name)
            raise

    def keep(self, name: str) -> Path:
        """Copy a result aside before it is replaced, and say where."""
        copy = f"{HIDDEN}/edited/{checksum(self.path / name)[:8]}-{Path(name).name}"
        write(self.path / copy, (self.path / name).read_bytes())
        return self.shown(copy)

    def refuse_replacing(self, inputs: Iterable[Path], outputs: Collection[str]) -> None:
        """Refuse to replace or remove one of these absolute paths, or a file of the user's."""
        results = {(self.path / name).resolve() for name in [*outputs, *self.files()]}
        for path in inputs:
            if path in results:
                raise InputError(
                    f"{path}: this input would be replaced by a result of the same name. "
                    "Choose another results folder, or copy the input elsewhere."
                )
        self.refuse_foreign(outputs)

    def refuse_foreign(self, names: Iterable[str]) -> None:
        for name in sorted(set(names) - self.files()):
            if not name.startswith(HIDDEN) and (self.path / name).exists():
                raise InputError(
                    f"{self.shown(name)}: a result has this name, and frailgrad did not write "
                    "this file. Move it, or choose another results folder."
                )

    def refuse_open(self, but: Collection[str] = ()) -> None:
        """Refuse to go on while a result is open elsewhere, unless its step is one that stays."""
        going = (record for step, record in self.records().items() if step not in but)
        refuse_open(self.path, (name for record in going for name in record["files"]), self.name)

    def upgrade(self) -> None:
        """Keep what an earlier release knew of its files, and drop its other hidden files."""
        if not any(self.hidden("steps").glob("*.json")):
            for step, record in self.records().items():
                self.write_record(step, record)
        shutil.rmtree(self.hidden("work"), ignore_errors=True)
        unused = map(self.hidden, ("clock", "plan.json", "config.json"))
        for path in [*unused, *self.hidden("steps").glob("*.done")]:
            path.unlink(missing_ok=True)

    def discard(self, steps: Iterable[str]) -> None:
        """Remove the steps' records, and those of their files that no other step has claimed."""
        if not (steps := set(steps)):
            return
        records = self.records()
        kept = {file for step in set(records) - steps for file in records[step]["files"]}
        for step in steps & set(records):
            for file in set(records[step]["files"]) - kept:
                if (self.path / file).resolve().is_relative_to(self.path):
                    (self.path / file).unlink(missing_ok=True)
            self.hidden("steps", f"{step}.json").unlink(missing_ok=True)
