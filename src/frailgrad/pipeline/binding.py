"""Plans as the rules see them: folders, and the inputs that depend on a study's settings.

An input that is the same for every job of a rule is given as plain paths, which --filegraph shows.
"""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient, local

from frailgrad.errors import BAD_INPUT, FAULT, PROGRESS, InputError, explain, refusing_bad_names
from frailgrad.pipeline import renamed
from frailgrad.pipeline.build import Build
from frailgrad.pipeline.digests import digest
from frailgrad.pipeline.plans import plan_project
from frailgrad.pipeline.steps import PLAN, Plan, Step

Inputs = list[str] | Callable[[Any], list[str]]
# Snakemake reads braces as wildcards, and puts inputs on the command lines of cluster jobs.
_PLAIN_PATH = re.compile(r"[\w ./:+,=@()-]*\w")


@dataclass(frozen=True)
class Folders:
    """The results folders that one set of rules fills. `path` may hold the wildcard {study}."""

    workflow: Any
    path: Path
    builds: dict[str, Build]

    @property
    def pattern(self) -> str:
        return "|".join(map(re.escape, self.builds)) or "(?!)"

    @property
    def optional_pattern(self) -> str:
        patterns = {p for build in self.builds.values() for p in build.optional_patterns()}
        return "|".join(sorted(patterns)) or "(?!)"

    def each(self, file: str, only: str | None = None) -> list[str]:
        """A result of every folder, or of one."""
        path = (self.path / file).as_posix()
        return [path.replace("{study}", name) for name in ([only] if only else self.builds)]

    def parts(self, script: str, wildcards: Any = None) -> list[str]:
        """The shares or papers for which a script is planned."""
        return self._build(wildcards or {}).plan.parts(script) if self.builds else []

    def if_used(self, feature: str, *files: Path) -> Inputs:
        """The files, for a study that has this one of `Plan.uses`."""
        return self._by_plan(lambda plan: [f.as_posix() for f in files if feature in plan.uses])

    def for_each_file(self, path: Path) -> Inputs:
        """The path, with {file} filled in for each file of experience."""
        return self._by_plan(
            lambda plan: [path.as_posix().replace("{file}", p) for p in plan.parts("read_file")]
        )

    def sources(self, step: str) -> Inputs:
        """The files from outside that a step reads. Its stamp follows their content, not times."""

        def files(step: Step) -> list[str]:
            return [ancient(p) for p in _plain(step) if _is_usable(p) or self._is_made(p)]

        steps = [
            one
            for build in self.builds.values()
            for one in build.plan.steps.values()
            if one.name.startswith(step.partition("{")[0])
        ]
        if all(_plain(s) == _plain(steps[0]) and all(map(_is_usable, _plain(s))) for s in steps):
            return files(steps[0]) if steps else []
        return lambda wildcards: files(self._build(wildcards).plan.steps[_fill(step, wildcards)])

    def stamp(self, step: str) -> Inputs:
        """A step's stamp. A source that a user's rule makes comes too, to be waited for."""

        def files(wildcards: Any) -> list[str]:
            build, name = self._build(wildcards), _fill(step, wildcards)
            with _stopping(sys.exit):
                renamed.extend_selections(self.workflow)
                stamp = local(build.stamp(name).as_posix())
            waited_for = list(filter(self._is_made, _plain(build.plan.steps[name])))
            return [stamp, *waited_for]

        return files

    def run(self, input: Any, output: Any) -> None:
        """Run scripts/<rule>.py for the job that has these files. Its first input is its stamp."""
        stamp = Path(input[0])
        [build] = [build for build in self.builds.values() if build.place == stamp.parents[2]]
        build.run(stamp.stem, input, output)

    def writer(self, wildcards: Any) -> list[str]:
        """For an optional result, an output that its step always writes."""
        build = self._build(wildcards)
        with _stopping(sys.exit):
            output, current = build.writer(wildcards.result)
        path = local((build.place / output).as_posix())
        return [ancient(path) if current else path]  # the two were written together

    def require(self, output: Any) -> None:
        if not Path(output[0]).is_file():
            raise WorkflowError(f"{output[0]}: this study's data and settings give no such result.")

    def optional_results(self, only: str | None = None) -> Inputs:
        """For commands that run no job, such as --delete-all-output: those that exist now."""
        return lambda wildcards: [
            local((build.place / result).as_posix())
            for name, build in self.builds.items()
            if only in (None, name) and self.workflow.executor_plugin is None
            for result in build.optional_results()
        ]

    def _build(self, wildcards: Any) -> Build:
        if not self.builds:
            with _stopping(sys.exit):
                raise InputError("the settings ask for no such result.")
        return self.builds[wildcards.get("study") or next(iter(self.builds))]

    def _by_plan(self, files: Callable[[Plan], list[str]]) -> Inputs:
        given = {name: files(build.plan) for name, build in self.builds.items()}
        if len(set(map(tuple, given.values()))) > 1:
            return lambda wildcards: given[wildcards.study]
        return next(iter(given.values()), [])

    def _is_made(self, path: str) -> bool:
        """Whether a rule makes the file. `frailgrad run` has no rules but ours."""
        own_rules = PLAN not in self.workflow.config
        return own_rules and any(rule.is_producer(path) for rule in self.workflow.rules)


def bind(
    workflow: Any, rules: Any, config: Mapping[str, Any], optional: Mapping[str, list[str]]
) -> tuple[Folders, Folders]:
    """The folders of the studies and of the papers: the launcher's one, or those of the config."""

    def build(plan: Plan) -> Build:
        place = Path("" if launched else plan.folder)
        # `use rule ... with` reads the rules a second time, and a folder must still have one build.
        builds = vars(workflow).setdefault("_frailgrad_builds", {})
        new = Build(workflow, rules, plan, place, optional, launched)
        return builds.setdefault((place, digest(asdict(plan))), new)

    def folders(path: str, plans: dict[str, Plan]) -> Folders:
        return Folders(workflow, Path(path), {name: build(plan) for name, plan in plans.items()})

    renamed.extend_resources(workflow)
    if " " in sys.executable and not sys.executable.startswith('"'):
        sys.executable = f'"{sys.executable}"'  # Snakemake puts it on command lines unquoted
    if launched := PLAN in config:
        plan, unused = Plan.from_dict(config[PLAN]), folders(".frailgrad/unused", {})
        if plan.last == "gather_ledger":
            return unused, folders("", {"papers": plan})
        return folders("", {"study": plan}), unused
    with _stopping(os._exit):  # while it reads the rules, Snakemake gives SystemExit a traceback
        studies, papers, warnings = plan_project(config, workflow.modifier.modify_path)
    for warning in warnings if workflow.is_main_process else ():
        print(f"{PROGRESS}warning: {warning}", file=sys.stderr)
    return folders("results/{study}", studies), folders("results/papers", papers)


@contextmanager
def _stopping(leave: Callable[[int], object]) -> Iterator[None]:
    """End the run with one line. Snakemake passes over an exception if an older result exists."""
    try:
        with refusing_bad_names():
            yield
    except InputError as error:
        print(f"{BAD_INPUT}{error}", file=sys.stderr, flush=True)
        leave(2)
    except OSError as error:
        print(FAULT + explain(error, "the run"), file=sys.stderr, flush=True)
        leave(1)


def _fill(step: str, wildcards: Any) -> str:
    return step.format_map(dict(wildcards.items()))


def _plain(step: Step) -> list[str]:
    """The step's sources that Snakemake can name, from the working folder if they are in it."""
    here = Path.cwd()
    paths = map(Path, step.sources.values())
    names = [(p.relative_to(here) if p.is_relative_to(here) else p).as_posix() for p in paths]
    return [local(name) for name in names if _PLAIN_PATH.fullmatch(name)]


def _is_usable(path: str) -> bool:
    """A missing input would stop every study, and one dated in the future would fail its job."""
    return Path(path).is_file() and Path(path).stat().st_mtime < time.time()
