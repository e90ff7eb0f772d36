"""Starting Snakemake in this process, which then is the only one to hold a folder's lock."""

from __future__ import annotations

import json
import logging
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import asdict
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.scheduling.greedy import SchedulerSettings
from snakemake.settings import types
from snakemake.utils import available_cpu_count

from frailgrad.files import write_text
from frailgrad.pipeline import workers
from frailgrad.pipeline.build import at_the_end
from frailgrad.pipeline.cores_alone import ALL_CORES
from frailgrad.pipeline.digests import digest
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.steps import PLAN, Plan
from frailgrad.resources import ROOT


def build_all(folder: Path, plan: Plan, cores: int = ALL_CORES) -> int:
    """As the default profile would, but through the API, which starts sooner than the command.

    The stamps cover all triggers but `mtime`, and do not change when the inputs are moved.
    """
    if cores == ALL_CORES:
        cores = available_cpu_count()
    graph = types.DAGSettings(
        force_incomplete=True,
        rerun_triggers=frozenset([types.RerunTrigger.MTIME]),
        max_checksum_file_size=10**9,
    )
    with _running(), SnakemakeApi(types.OutputSettings()) as api:
        try:
            api.workflow(
                types.ResourceSettings(cores=cores),
                types.ConfigSettings(config={PLAN: asdict(plan)}),
                snakefile=ROOT / "Snakefile",
                workdir=folder,
            ).dag(graph).execute_workflow(
                execution_settings=types.ExecutionSettings(lock=False, use_threads=True),
                scheduling_settings=types.SchedulingSettings(scheduler="greedy"),
                scheduler_settings=SchedulerSettings(),
            )
        except SystemExit as end:
            return int(end.code or 0)
        except Exception as error:
            api.print_exception(error)
            return 1
    return 0


def with_arguments(folder: Path, plan: Plan, arguments: Sequence[str]) -> int:
    """The user's arguments come last, so that they override ours."""
    from frailgrad.pipeline.passed_on import PROFILES, resolved  # which loads Snakemake's parser

    try:
        theirs = resolved(arguments, Folder(folder, plan.folder))
    except SystemExit as end:  # the parser has printed its help, or what is wrong
        return int(end.code or 0)
    # Named by its content, so that a dry run does not change the plan of a run under way.
    config = folder / ".snakemake" / f"plan-{digest(asdict(plan))[:16]}.json"
    write_text(config, json.dumps({PLAN: asdict(plan)}))
    ours = [
        *("--configfile", str(config)),
        *("--rerun-triggers", "mtime"),
        *("--snakefile", str(ROOT / "Snakefile")),
        *("--workflow-profile", str(PROFILES / "default")),
        *("--directory", str(folder)),
        *("--cores", "all"),
    ]
    return command([*ours, *theirs])


def command(words: list[str]) -> int:
    """The exit status of `snakemake` with these words."""
    from snakemake.cli import main

    try:
        with _running():
            main(words)
    except SystemExit as end:
        return int(end.code or 0)
    return 0


@contextmanager
def _running() -> Iterator[None]:
    """Snakemake takes Ctrl-C for a failure, and waits for its jobs. Stop them, and pass it on."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        workers.stop()
        raise KeyboardInterrupt

    with chdir("."), at_the_end, ExitStack() as stack:
        # Snakemake's log file is in the locale's encoding. A line that this cannot hold, such as
        # one with a Polish path on a French Windows, would print a traceback.
        stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
        logging.raiseExceptions = False
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        try:
            yield
        finally:
            if interrupted.is_set():
                raise KeyboardInterrupt
