"""Plans as the rules see them: file names, input functions and params.

Snakemake alone misses edits to imported modules, inputs with older timestamps, and any change once
`.snakemake/` is gone. So the plan decides what is pending, and says so in the one way Snakemake
always hears: a pending step has an input, the clock, that is newer than its outputs. Users' paths
and text travel only in params, where braces and quotes mean nothing.
"""

from __future__ import annotations

import os
import re
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from frailgrad.errors import BAD_INPUT, InputError
from frailgrad.files import read_json, write_text
from frailgrad.pipeline.manifest import closing_words
from frailgrad.pipeline.state import STATE, State
from frailgrad.pipeline.steps import STAGE_TARGETS, Plan, Step

_held_until_exit = ExitStack()


@dataclass(frozen=True)
class Folders:
    """The results folders that one set of rules fills. `prefix` may hold the wildcard {study}."""

    prefix: str
    plans: dict[str, Plan]
    pending: dict[str, list[str]] = field(default_factory=dict)

    @property
    def pattern(self) -> str:
        return "|".join(map(re.escape, self.plans)) or "(?!)"

    def result(self, name: str) -> str:
        return self.prefix + name

    def receipt(self, step: str) -> str:
        return self.result(State(Path()).receipt(step).as_posix())

    def log(self, step: str) -> str:
        return self.result(State(Path()).log(step).as_posix())

    def targets(self, step: str, only: str | None = None) -> list[str]:
        return [self.receipt(step).format(study=name) for name in ([only] if only else self.plans)]

    def step(self, name: str) -> Callable[[Any], dict[str, Any]]:
        return lambda wildcards: asdict(self._find(name, wildcards)[1])

    def inputs(self, name: str) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            study, step = self._find(name, wildcards)
            paths = [self.result(f"{STATE}/clock"), *map(self.receipt, step.needs)]
            paths = [path.format(study=study) for path in paths]
            return paths if step.name in self.pending[study] else [ancient(p) for p in paths]

        return files

    def _find(self, name: str, wildcards: Any) -> tuple[str, Step]:
        study = wildcards.get("study") or next(iter(self.plans))
        return study, self.plans[study].steps[name.format_map(dict(wildcards.items()))]


@dataclass(frozen=True)
class Run:
    studies: Folders
    papers: Folders
    launched: bool

    def named_targets(self) -> dict[str, list[str]]:
        """A target for each stage, each study and each paper."""
        targets = {stage: self.studies.targets(step) for stage, step in STAGE_TARGETS.items()}
        targets |= {name: self.studies.targets("report", name) for name in self.studies.plans}
        for plan in self.papers.plans.values():
            for step in plan.steps["ledger"].needs:
                targets[step.partition("-")[2]] = self.papers.targets(step)
        return targets

    def conclude(self) -> None:
        for plan in [*self.papers.plans.values(), *self.studies.plans.values()]:
            if not self.launched and not State(Path(plan.folder)).pending(plan):
                print(f"\n{closing_words(Path(plan.folder))}", file=sys.stderr)


def bind(config: Mapping[str, Any], main_process: bool) -> Run:
    """The run that a config asks for: the launcher's one plan, or those of config.yaml."""
    try:
        run = _launched(config) if "plan" in config else _configured(config)
        for folders in (run.papers, run.studies):
            for name, plan in folders.plans.items():
                state = State(Path(folders.prefix.format(study=name)))
                if main_process and not run.launched:
                    _held_until_exit.callback(state.lock().release)
                    state.protect(plan)
                folders.pending[name] = state.pending(plan)
                if main_process:
                    _wind_clock(state, plan)
    except InputError as error:
        print(f"{BAD_INPUT}{error}", file=sys.stderr, flush=True)
        os._exit(2)  # Snakemake would wrap SystemExit in a traceback
    if main_process and run.launched:
        threading.Thread(target=_end_with_launcher, daemon=True).start()
    if main_process and not any([*run.studies.pending.values(), *run.papers.pending.values()]):
        run.conclude()  # Snakemake calls no handler when it has nothing to do
    if " " in sys.executable:  # Snakemake puts it on each job's command line without quotes
        sys.executable = f'"{sys.executable}"'
    return run


def _launched(config: Mapping[str, Any]) -> Run:
    plan = Plan.from_dict(read_json(Path(config["plan"])))
    unused = f"{STATE}/unused/"
    if "ledger" in plan.steps:
        return Run(Folders(unused, {}), Folders("", {"papers": plan}), launched=True)
    return Run(Folders("", {"study": plan}), Folders(unused, {}), launched=True)


def _configured(config: Mapping[str, Any]) -> Run:
    from frailgrad.pipeline.plans import plan_papers, plan_study
    from frailgrad.settings.project import Project
    from frailgrad.settings.reading import validated

    project = validated(Project, dict(config), "config.yaml")
    studies = {
        name: plan_study(
            study.model_copy(update={"name": study.name or name}), Path("results", name)
        )
        for name, study in project.studies.items()
    }
    papers = {}
    if project.papers:
        papers["papers"] = plan_papers(project.papers, Path("results", "papers"))
    return Run(Folders("results/{study}/", studies), Folders("results/papers/", papers), False)


def _wind_clock(state: State, plan: Plan) -> None:
    """Make the clock the newest file, even in a folder copied from a faster clock."""
    write_text(state.path("clock"), repr(time.time()))
    now = state.path("clock").stat().st_mtime
    for receipt in map(state.receipt, plan.steps):
        if receipt.exists() and receipt.stat().st_mtime >= now:
            os.utime(receipt, (now - 5, now - 5))


def _end_with_launcher() -> None:
    """The launcher holds the lock and our standard input. If it is killed, stop as well."""
    while os.read(0, 1024):
        pass
    os._exit(1)
