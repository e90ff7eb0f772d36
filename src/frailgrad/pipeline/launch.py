"""Carry out a plan with the packaged workflow, and show the user only what matters."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

from frailgrad.errors import BAD_INPUT, FAULT, NO_ROOM, PROGRESS
from frailgrad.files import write_json
from frailgrad.pipeline.manifest import closing_words
from frailgrad.pipeline.state import STATE, State
from frailgrad.pipeline.steps import Plan
from frailgrad.resources import ROOT

_PROFILES = ROOT / "profiles"


def launch(plan: Plan, snakemake_arguments: Sequence[str] = ()) -> int:
    """Bring the plan's folder up to date, and return the exit status.

    Given arguments for Snakemake, its own output is shown and the plan may be left unfinished.
    """
    state = State(Path(plan.folder))
    with ExitStack() as stack:
        stack.callback(state.lock().release)
        state.protect(plan)
        if not state.pending(plan) and not snakemake_arguments:
            print(f"{PROGRESS}nothing has changed since the last run", file=sys.stderr)
        elif status := _run_snakemake(plan, state, snakemake_arguments):
            return status
        if not state.pending(plan):
            # With arguments such as --dag, standard output is Snakemake's.
            print(closing_words(state.folder), file=sys.stderr if snakemake_arguments else None)
    return 0


def _run_snakemake(plan: Plan, state: State, arguments: Sequence[str]) -> int:
    pending = state.pending(plan)
    for name in pending:
        state.log(name).unlink(missing_ok=True)
    write_json(state.path("plan.json"), asdict(plan))
    write_json(state.path("config.json"), {"plan": f"{STATE}/plan.json"})
    log = state.log("snakemake")
    log.parent.mkdir(exist_ok=True)
    problems = []
    with (
        log.open("wb", buffering=0) as record,
        subprocess.Popen(
            _command(state, arguments),
            stdin=subprocess.PIPE,
            stdout=None if arguments else record,
            stderr=subprocess.PIPE,
            env={**os.environ, "PYTHONUTF8": "1"},
        ) as process,
    ):
        assert process.stderr is not None
        for raw in process.stderr:
            with suppress(OSError):
                record.write(raw)
            line = raw.decode("utf-8", "replace").rstrip("\r\n")
            if line.startswith((BAD_INPUT, FAULT)):
                problems.append(line)
            elif arguments or line.startswith(PROGRESS):
                print(line, file=sys.stderr, flush=True)
            elif "No space left on device" in line:
                problems.append(f"{FAULT}{NO_ROOM}")
        process.wait()  # before its standard input is closed, which would stop it
    if process.returncode == 0 and (arguments or not state.pending(plan)):
        return 0
    problems = problems or _problems_in(state.log(name) for name in pending)
    if not problems and not arguments:
        problems = [f"{FAULT}the workflow stopped early. The details are in {log}."]
    print("\n".join(dict.fromkeys(problems)), file=sys.stderr)
    return 2 if any(line.startswith(BAD_INPUT) for line in problems) else 1


def _command(state: State, arguments: Sequence[str]) -> list[str]:
    """The user's arguments come last, so that they override ours."""
    return [
        *(sys.executable, "-m", "snakemake"),
        *("--configfile", str(state.path("config.json").resolve())),
        *("--snakefile", str(ROOT / "Snakefile")),
        *("--workflow-profile", str(_PROFILES / "default")),
        *("--directory", str(state.folder.resolve())),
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


def _problems_in(logs: Iterable[Path]) -> list[str]:
    """What jobs on other machines reported."""
    lines = [line for log in logs if log.is_file() for line in log.read_text("utf-8").splitlines()]
    return [line for line in lines if line.startswith((BAD_INPUT, FAULT))]
