"""The records that a script starts from, read from the named inputs of its rule."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from frailgrad.experience.result import Experience
from frailgrad.files import checksum, read_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ImprovementSettings
from frailgrad.study import store
from frailgrad.study.laws import load_laws
from frailgrad.study.records import AuditedStudy, Graduation, Ranking, TabulatedLife
from frailgrad.study.scale import Scales, flat_scale
from frailgrad.study.standard import Standards, dated


def laws(job: Job) -> None:
    """Register the user's own laws, without which no fit of theirs can be made or read."""
    load_laws(map(Path, job.plan.laws))


def experience(job: Job) -> Experience:
    return Experience.load(job.input("experience").parent)


def scale(job: Job) -> Scales | None:
    for path in job.inputs.get("improvement", []):
        return store.scales_from_json(read_json(path))
    return flat_scale(ImprovementSettings.of(job.settings))


def standard(job: Job) -> Standards | None:
    for path in job.inputs["table"]:
        table = store.standards_from_json(read_json(path))
        return dated(table, scale(job), ImprovementSettings.of(job.settings))
    return None


def ranking(job: Job) -> Ranking | None:
    for path in job.inputs["ranking"]:
        return store.ranking_from_json(read_json(path))
    return None


def graduations(path: Path) -> list[Graduation]:
    return [store.graduation_from_json(saved) for saved in read_json(path)]


def selected_graduations(job: Job) -> list[Graduation]:
    """A worker reads them once for all the stages that follow the selection."""
    path = job.input("models")
    return list(_graduations_once(path, checksum(path)))


@lru_cache(maxsize=1)
def _graduations_once(path: Path, content: str) -> list[Graduation]:
    return graduations(path)


def audited_study(job: Job) -> AuditedStudy:
    return AuditedStudy(
        experience=experience(job),
        graduations=selected_graduations(job),
        audits=store.audits_from_json(read_json(job.input("verdict"))),
        standard=standard(job),
        scale=scale(job),
    )


def tabulated_lives(job: Job) -> list[TabulatedLife]:
    return [store.life_from_json(saved) for saved in read_json(job.input("lives"))]
