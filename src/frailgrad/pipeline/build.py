"""One results folder in one run of Snakemake: its checks, its stamps and its jobs."""

from __future__ import annotations

import atexit
import re
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import IOFile

from frailgrad.errors import FAULT, PROGRESS, InputError, explain
from frailgrad.files import read_json
from frailgrad.pipeline import bar, stamps, workers
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.job import Job
from frailgrad.pipeline.manifest import closing_words
from frailgrad.pipeline.steps import Plan

at_the_end = ExitStack()
atexit.register(at_the_end.close)
# With so many, a second worker pays for its start.
_MANY_GROUPS = 12
_USE_MODELS = {"fit_baselines", "fit_frailties", "select_model"}


@dataclass
class Build:
    """`place` is the folder as Snakemake names it. `optional` are the rules' patterns."""

    workflow: Any
    rules: Any
    plan: Plan
    place: Path
    optional: Mapping[str, list[str]]
    launched: bool

    def __post_init__(self) -> None:
        self.folder = Folder(self.place.resolve(), self.plan.folder)

    @property
    def writes(self) -> bool:
        """False for a dry run, and for commands such as --summary that run no job."""
        return self.workflow.executor_plugin is not None and not self.workflow.dryrun

    def stamp(self, step: str) -> Path:
        if step not in self.plan.steps:
            raise InputError(f"{self.plan.folder}: its settings do not ask for {step}.")
        if self.workflow.is_main_process and step in self.outdated:
            if not self.writes:
                return self._stand_ins[step]
            if self.workflow.touch:
                stamps.accept(self.folder, self.plan, step)
        return Folder(self.place, "").stamp(step)

    @cached_property
    def outdated(self) -> dict[str, str]:
        """Why each outdated step must run. The first call takes the folder and writes stamps."""
        folder, plan = self.folder, self.plan
        if self.writes:
            at_the_end.callback(folder.lock().release)
        self._protect()
        reasons = stamps.outdated(folder, plan)
        if self.writes and not self.workflow.touch:
            folder.refuse_open(but=() if self._is_forced() else set(plan.steps) - set(reasons))
        fits = _USE_MODELS & {plan.steps[name].script for name in reasons}
        if plan.models and fits and all(Path(law).is_file() for law in plan.laws):
            check = "frailgrad.study.model_names:check_with_laws"
            workers.call(plan.laws, check, plan.models, plan.laws)
        for name in folder.edited():
            kept = f". The edit is kept as {folder.keep(name)}" if self.writes else ""
            print(
                f"{PROGRESS}{folder.shown(name)} was edited, so it is out of date{kept}",
                file=sys.stderr,
            )
        if self.writes:
            folder.upgrade()
            stamps.write_stamps(folder, plan, reasons)
            if not self._has_metadata():  # so it has no checksums, and goes by times alone
                stamps.order_times(folder, (name for name in plan.steps if name not in reasons))
            if not self.launched:
                at_the_end.callback(self._conclude)
        else:
            # Without its stamp, Snakemake would take the results of a step for plain inputs.
            lost = (name for name in plan.steps if not folder.stamp(name).is_file())
            reasons = dict.fromkeys(lost, "it has no stamp") | reasons
        return reasons

    def run(self, step: str, input: Any, output: Any) -> None:
        files = self._by_name(input), self._by_name(output)
        job = Job(self.folder, self.plan, self.plan.steps[step], *files, self._optional(step))
        try:
            with ExitStack() as stack:
                if shown := bar.current():
                    job.statuses = self.folder.log(step).with_suffix(".status")
                    stack.enter_context(shown.following(job.step, job.statuses))
                is_long = groups_listed(Path(input[0])) >= _MANY_GROUPS
                run = "frailgrad.pipeline.job:Job.run"
                problem = workers.call(self.plan.laws, run, job, hurry=is_long)
        except OSError as error:
            problem = FAULT + explain(error, f"step {step}")
        if problem:
            print(problem, file=sys.stderr)
            raise WorkflowError(f"{step} failed, for the reason above.")

    def optional_results(self) -> list[str]:
        """Those that the folder holds now, by their paths in it."""
        return [
            name
            for step, record in self.folder.records().items()
            if step in self.plan.steps
            for name in record["files"]
            if re.fullmatch(self._optional(step), name)
        ]

    def writer(self, result: str) -> tuple[str, bool]:
        """The first output of the step that may write a result, and whether it is up to date."""
        for step in self.plan.steps:
            if re.fullmatch(self._optional(step), result):
                current = self.workflow.is_main_process and step not in self.outdated
                return self._outputs(step)[0], current
        raise InputError(f"{self.folder.shown(result)}: the settings ask for no such result.")

    def optional_patterns(self) -> set[str]:
        return set(map(self._optional, self.plan.steps))

    def _optional(self, step: str) -> str:
        """A regular expression for the step's optional results."""
        names = map(re.escape, self.optional.get(self.plan.steps[step].rule, ()))
        return "|".join(name.replace(r"\*", r"[\w-]*") for name in names) or "(?!)"

    def _outputs(self, step: str) -> list[str]:
        """The outputs of a step's rule, by their paths in the folder."""
        outputs = getattr(self.rules, self.plan.steps[step].rule).output
        return [Path(*Path(path).parts[len(self.place.parts) :]).as_posix() for path in outputs]

    @cached_property
    def _stand_ins(self) -> dict[str, Path]:
        """Written all at once, because Snakemake lists a folder only once."""
        return stamps.stand_ins(self.folder, self.outdated, self.workflow.snakemake_tmp_dir)

    def _is_forced(self) -> bool:
        asked = self.workflow.dag_settings
        return bool(asked.forceall or asked.forcerun or asked.forcetargets)

    def _has_metadata(self) -> bool:
        paths = ((self.place / self._outputs(step)[0]).as_posix() for step in self.plan.steps)
        return any(self.workflow.persistence.metadata(IOFile(path)) for path in paths)

    def _protect(self) -> None:
        """Refuse to replace an input, or a file of the user's. Snakemake removes old outputs."""
        outputs = [name for step in self.plan.steps for name in self._outputs(step)]
        inputs = [Path(path) for step in self.plan.steps.values() for path in step.sources.values()]
        self.folder.refuse_replacing(inputs, outputs)

    def _by_name(self, files: Any) -> dict[str, list[Path]]:
        """A rule's files in the folder by name, as absolute paths. The name "" holds them all."""
        named = {name: [f] if isinstance(f, str) else f for name, f in files.items()}
        return {
            name: [
                self.folder.path / path.relative_to(self.place)
                for path in map(Path, paths)
                if path.is_relative_to(self.place)
            ]
            for name, paths in {**named, "": files}.items()
        }

    def _conclude(self) -> None:
        if self.plan.last not in stamps.outdated(self.folder, self.plan):
            print(f"\n{closing_words(self.folder)}", file=sys.stderr)


def groups_listed(stamp: Path) -> int:
    """How many the study of a step's `stamp` has. It is 0 until they have been listed."""
    try:
        return len(read_json(stamp.parents[1] / "groups.json"))
    except (OSError, ValueError):
        return 0
