"""The stage that samples every group's posterior."""

from __future__ import annotations

from collections.abc import Sequence

from frailgrad.experience.result import Experience
from frailgrad.fitting.bayes.analysis import sample_posteriors
from frailgrad.groups import GroupTables, labelled
from frailgrad.progress import say, tracked
from frailgrad.settings.stages import PosteriorSettings
from frailgrad.study.no_exposure import needs_exposure
from frailgrad.study.origin import all_with_origin
from frailgrad.study.records import Graduation, Tables


def sample_groups(
    experience: Experience, graduations: Sequence[Graduation], settings: PosteriorSettings
) -> Tables:
    if not experience.has_exposure:
        raise needs_exposure("bayes")
    tables, bayes = GroupTables(), settings.bayes
    for graduation in tracked(graduations, "sampling group {}"):
        if graduation.selected is None:
            continue
        group, sample = graduation.group, graduation.sample(experience)
        say(labelled(group, f"sampling {bayes.chains} chains"))
        fits, law = graduation.fits, graduation.law
        for posterior in sample_posteriors(sample, fits, law, bayes, settings.seed):
            tables.add("posterior", group, posterior.summary_table())
            tables.add("dic", group, posterior.dic_table())
            tables.add("posterior_bgr", group, posterior.bgr_table())
            tables.add("posterior_trace", group, posterior.trace_table())
    return all_with_origin(tables.stacked(), experience.summary["origin"])
