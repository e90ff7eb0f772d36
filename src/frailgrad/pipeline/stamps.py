"""Stamps: one further input of each job, which tells Snakemake what it cannot see.

Snakemake misses an edited module, a new version of a library, an input with an older timestamp, a
result edited by hand, and a changed setting once `.snakemake/` is gone. A stamp is written anew
when the step's record shows one of these, and is otherwise left as it is.
"""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.files import read_json, write_json
from frailgrad.pipeline.digests import (
    code_digest,
    code_used,
    digest,
    input_digest,
    library_versions,
    module_files,
)
from frailgrad.pipeline.folder import Folder, Record
from frailgrad.pipeline.steps import Plan, Step


def outdated(folder: Folder, plan: Plan) -> dict[str, str]:
    """Why each step's results are out of date, for the steps whose results are."""
    records, reasons = folder.records(), dict[str, str]()
    for name, step in plan.steps.items():
        record = records.get(name, {})
        if "stamp" not in record:
            reasons[name] = "it has not been run"
        elif reason := folder.altered(record["files"]) or _change(step, plan, record):
            reasons[name] = reason
        elif any(
            earlier in reasons
            or earlier not in plan.steps
            or digest(records[earlier]["files"]) != read
            for earlier, read in record["after"].items()
        ):
            reasons[name] = "an earlier step changed"
    return reasons


def write_stamps(folder: Folder, plan: Plan, reasons: dict[str, str]) -> None:
    """A new stamp for each outdated step. Each other step keeps the stamp that it was run with."""
    _reset_future_times(folder)
    records = folder.records()
    for name, step in plan.steps.items():
        if name in reasons:
            written = {"why": reasons[name], "written": datetime.now(UTC).isoformat()}
            write_json(folder.stamp(name), written | _content(step, plan))
        elif read_stamp(folder, name) != records[name]["stamp"]:
            write_json(folder.stamp(name), records[name]["stamp"])


def order_times(folder: Folder, steps: Iterable[str]) -> None:
    """Make these steps' files no older than their inputs, as they were before a copy."""
    records = folder.records()
    for name in steps:
        inputs = [
            folder.path / f for step in records[name]["after"] for f in records[step]["files"]
        ]
        newest = max(path.stat().st_mtime_ns for path in [folder.stamp(name), *inputs])
        files = [folder.path / file for file in records[name]["files"]]
        for path in {*files, *(file.with_name(".snakemake_timestamp") for file in files)}:
            if path.exists() and path.stat().st_mtime_ns < newest:
                os.utime(path, ns=(newest, newest))


def stand_ins(folder: Folder, steps: Iterable[str], scratch: Path) -> dict[str, Path]:
    """For a dry run, stamps outside the folder that are newer than every result."""
    files = [folder.path / name for name in folder.files()]
    later = max([time.time(), *(file.stat().st_mtime for file in files if file.exists())]) + 1
    paths = {step: scratch / digest(str(folder.path))[:8] / f"{step}.json" for step in steps}
    for path in paths.values():
        write_json(path, {})
        os.utime(path, (later, later))
    return paths


def accept(folder: Folder, plan: Plan, name: str) -> None:
    """For `--touch`: count the step's results as up to date, and remember that they were not."""
    step, record = plan.steps[name], folder.records().get(name, {})
    if "stamp" in record:
        record["touched"] = _change(step, plan, record) or record.get("touched", "")
        record |= {"stamp": read_stamp(folder, name), "sources": _hashes(step)}
        folder.write_record(name, record)


def read_stamp(folder: Folder, step: str) -> Any:
    with suppress(FileNotFoundError, ValueError):
        return read_json(folder.stamp(step))
    return None


def _content(step: Step, plan: Plan) -> dict[str, Any]:
    code = code_used(step.script_file, *module_files(step.module))
    laws = [Path(law) for law in plan.laws if law in step.sources.values() and Path(law).is_file()]
    return {
        "settings": step.settings,
        "code": code_digest(code),
        "libraries": library_versions([*code, *laws]),
    }


def _change(step: Step, plan: Plan, record: Record) -> str:
    """What differs from the time that the step was run, in words. Empty if nothing."""
    now, then = _content(step, plan), record["stamp"]
    for new, old in [
        (_hashes(step), record["sources"]),
        (now["settings"], then["settings"]),
        (now["libraries"], then["libraries"]),
    ]:
        if names := [name for name in {**new, **old} if new.get(name) != old.get(name)]:
            return f"{', '.join(names)} changed"
    return "the code changed" if now["code"] != then["code"] else ""


def _hashes(step: Step) -> dict[str, str]:
    hashes = dict.fromkeys(step.sources, "unreadable")
    for name, path in step.sources.items():
        with suppress(InputError):  # the step's own job reports it
            hashes[name] = input_digest(Path(path))
    return hashes


def _reset_future_times(folder: Folder) -> None:
    """A folder copied from a faster clock would look newer than any stamp."""
    now = time.time()
    for path in [*(folder.path / name for name in folder.files()), *folder.hidden().rglob("*")]:
        if path.exists() and path.stat().st_mtime > now:
            os.utime(path, (now - 5, now - 5))
