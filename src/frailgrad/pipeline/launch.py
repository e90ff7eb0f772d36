"""Carry out a plan with the packaged workflow, and show the user only what matters."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from frailgrad.errors import BAD_INPUT, FAULT, NO_ROOM, PROGRESS
from frailgrad.files import write
from frailgrad.pipeline import bar, workers
from frailgrad.pipeline.cores_alone import ALL_CORES, cores_alone
from frailgrad.pipeline.digests import input_digest
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.manifest import closing_words
from frailgrad.pipeline.stamps import outdated
from frailgrad.pipeline.steps import Plan


def launch(plan: Plan, snakemake_arguments: Sequence[str] = ()) -> int:
    """Bring the plan's folder up to date, and return the exit status.

    Given arguments for Snakemake other than the number of cores, its own output is shown and the
    plan may be left unfinished.
    """
    cores = cores_alone(snakemake_arguments)
    if cores is not None:
        snakemake_arguments = ()
    folder = Folder(Path(plan.folder).resolve(), plan.folder)
    for path in (path for step in plan.steps.values() for path in step.sources.values()):
        input_digest(Path(path))
    if not snakemake_arguments and plan.last not in outdated(folder, plan):
        print(f"{PROGRESS}nothing has changed since the last run", file=sys.stderr)
    elif status := _run(folder, plan, snakemake_arguments, cores or ALL_CORES):
        return status
    if plan.last not in outdated(folder, plan):
        # With arguments such as --dag, standard output is Snakemake's.
        print(closing_words(folder), file=sys.stderr if snakemake_arguments else None)
    return 0


def _run(folder: Folder, plan: Plan, arguments: Sequence[str], cores: int) -> int:
    before, output, log = _logs(folder, plan), io.StringIO(), folder.log("snakemake")
    with ExitStack() as stack:
        stack.callback(workers.stop)
        if not arguments:  # with them it may be a dry run, so the rules take the lock
            stack.callback(folder.lock().release)
            steps = [plan.steps[name] for name in outdated(folder, plan)]
            stack.enter_context(bar.showing(sys.stderr, steps))
        with workers.importing():
            from frailgrad.pipeline import starting
        if arguments:
            status = starting.with_arguments(folder.path, plan, arguments)
        else:
            with redirect_stdout(output), redirect_stderr(output):
                status = starting.build_all(folder.path, plan, cores)
            with suppress(OSError):
                write(log, output.getvalue().encode(errors="backslashreplace"))
    lines = output.getvalue().splitlines()
    sys.stderr.writelines(f"{line}\n" for line in lines if _is_progress(line))
    if status == 0 and (arguments or plan.last not in outdated(folder, plan)):
        return 0
    for path, _ in _logs(folder, plan) - before:  # jobs on other machines report only there
        lines += path.read_text("utf-8").splitlines()
    problems = _problems(lines)
    if not problems and not arguments:
        problems = [f"{FAULT}the workflow stopped early. The details are in {log}."]
    sys.stderr.writelines(f"{line}\n" for line in problems)
    return 2 if status == 2 or any(line.startswith(BAD_INPUT) for line in problems) else 1


def _logs(folder: Folder, plan: Plan) -> set[tuple[Path, int]]:
    return {(log, log.stat().st_mtime_ns) for log in map(folder.log, plan.steps) if log.is_file()}


def _is_progress(line: str) -> bool:
    return line.startswith(PROGRESS) and not line.startswith((BAD_INPUT, FAULT))


def _problems(lines: Iterable[str]) -> list[str]:
    lines = [f"{FAULT}{NO_ROOM}" if "No space left on device" in line else line for line in lines]
    return list(dict.fromkeys(line for line in lines if line.startswith((BAD_INPUT, FAULT))))
