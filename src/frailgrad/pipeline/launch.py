"""Carry out a plan with the packaged workflow, and show the user only what matters."""

from __future__ import annotations

import io
import json
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import asdict
from pathlib import Path

import yaml

from frailgrad.errors import BAD_INPUT, FAULT, NO_ROOM, PROGRESS
from frailgrad.files import write_text
from frailgrad.pipeline import workers
from frailgrad.pipeline.digests import digest, input_digest
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.manifest import closing_words
from frailgrad.pipeline.stamps import outdated
from frailgrad.pipeline.steps import PLAN, Plan
from frailgrad.resources import ROOT

_PROFILES = ROOT / "profiles"


def launch(plan: Plan, snakemake_arguments: Sequence[str] = ()) -> int:
    """Bring the plan's folder up to date, and return the exit status.

    Given arguments for Snakemake, its own output is shown and the plan may be left unfinished.
    """
    folder = Folder(Path(plan.folder).resolve(), plan.folder)
    for path in (path for step in plan.steps.values() for path in step.sources.values()):
        input_digest(Path(path))
    if not snakemake_arguments and plan.last not in outdated(folder, plan):
        print(f"{PROGRESS}nothing has changed since the last run", file=sys.stderr)
    elif status := _run(folder, plan, snakemake_arguments):
        return status
    if plan.last not in outdated(folder, plan):
        # With arguments such as --dag, standard output is Snakemake's.
        print(closing_words(folder), file=sys.stderr if snakemake_arguments else None)
    return 0


def _run(folder: Folder, plan: Plan, arguments: Sequence[str]) -> int:
    logs = {log: log.stat().st_mtime_ns for log in map(folder.log, plan.steps) if log.is_file()}
    output = io.StringIO()
    with ExitStack() as stack:
        if not arguments:
            stack.callback(folder.lock().release)
            stack.enter_context(redirect_stdout(output))
            stack.enter_context(redirect_stderr(output))
        stack.callback(workers.stop)
        status = run_snakemake(_words(folder, plan, arguments))
    lines, log = output.getvalue().splitlines(), folder.log("snakemake")
    if not arguments:
        with suppress(OSError):
            write_text(log, output.getvalue())
    sys.stderr.writelines(f"{line}\n" for line in lines if _is_progress(line))
    if status == 0 and (arguments or plan.last not in outdated(folder, plan)):
        return 0
    # Jobs on other machines report only in their logs.
    new = (
        p
        for p in map(folder.log, plan.steps)
        if p.is_file() and p.stat().st_mtime_ns != logs.get(p)
    )
    problems = _problems(lines + [line for p in new for line in p.read_text("utf-8").splitlines()])
    if not problems and not arguments:
        problems = [f"{FAULT}the workflow stopped early. The details are in {log}."]
    sys.stderr.writelines(f"{line}\n" for line in problems)
    return 2 if status == 2 or any(line.startswith(BAD_INPUT) for line in problems) else 1


def run_snakemake(words: list[str]) -> int:
    """Run Snakemake in this process, which then is the only one to hold the folder's lock."""
    with workers.importing():
        from snakemake.cli import main
        from snakemake.report import html_reporter  # noqa: F401 (its parser would load it anyway)

        from frailgrad.pipeline.build import at_the_end
    try:
        with _interruptible(), chdir("."), at_the_end:
            main(words)
    except SystemExit as end:
        return int(end.code or 0)
    finally:
        # Snakemake leaves timers that would keep the process alive for another second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
    return 0


@contextmanager
def _interruptible() -> Iterator[None]:
    """Snakemake takes Ctrl-C for a failure, and waits for its jobs. Stop them, and pass it on."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        workers.stop()
        raise KeyboardInterrupt

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        try:
            yield
        finally:
            if interrupted.is_set():
                raise KeyboardInterrupt


def _words(folder: Folder, plan: Plan, arguments: Sequence[str]) -> list[str]:
    """The user's arguments come last, so that they override ours."""
    # Named by its content, so that a dry run does not change the plan of a run under way.
    config = folder.path / ".snakemake" / f"plan-{digest(asdict(plan))[:16]}.json"
    write_text(config, json.dumps({PLAN: asdict(plan)}))
    profile = yaml.safe_load((_PROFILES / "default" / "config.yaml").read_text("utf-8"))
    del profile["keep-going"]  # there is no other study to go on with
    return [
        *(f"--{key}" if value is True else f"--{key}={value}" for key, value in profile.items()),
        *("--workflow-profile", "none"),
        *("--configfile", str(config)),
        # The stamps cover the other triggers, and do not change when the inputs are moved.
        *("--rerun-triggers", "mtime"),
        *("--snakefile", str(ROOT / "Snakefile")),
        *("--directory", str(folder.path)),
        *("--cores", "all"),
        *_resolved(arguments),
    ]


def _resolved(arguments: Sequence[str]) -> list[str]:
    """`--profile slurm` is ours. Snakemake's own report goes here, and never over report.html."""
    words = list(arguments)
    for place, word in reversed(list(enumerate(arguments))):
        value = [text for text in words[place + 1 : place + 2] if not text.startswith("-")]
        if word == "--profile" and value == ["slurm"]:
            words[place + 1] = str(_PROFILES / "slurm")
        elif word == "--report":
            page = Path(value[0] if value else "snakemake-report.html").resolve()
            words[place + 1 : place + 1 + len(value)] = [str(page)]
    return words


def _is_progress(line: str) -> bool:
    return line.startswith(PROGRESS) and not line.startswith((BAD_INPUT, FAULT))


def _problems(lines: Iterable[str]) -> list[str]:
    lines = [f"{FAULT}{NO_ROOM}" if "No space left on device" in line else line for line in lines]
    return list(dict.fromkeys(line for line in lines if line.startswith((BAD_INPUT, FAULT))))
