"""The Bayesian analysis of every group."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from frailgrad.experience.result import Experience
from frailgrad.files import Content
from frailgrad.fitting.bayes.analysis import sample_posteriors
from frailgrad.groups import GroupTables, labelled
from frailgrad.progress import tracked
from frailgrad.settings.bayes import Bayes
from frailgrad.study.graduation import Graduation


def posterior_results(
    experience: Experience,
    graduations: Sequence[Graduation],
    settings: Bayes,
    seed: int,
    say: Callable[[str], None],
) -> dict[str, Content]:
    tables = GroupTables()
    for graduation in tracked(graduations, "sampling group {}"):
        if graduation.selected is None:
            continue
        group, selected = graduation.group, graduation.law
        say(labelled(group, f"sampling {settings.chains} chains"))
        sample = graduation.sample(experience)
        for posterior in sample_posteriors(sample, graduation.fits, selected, settings, seed):
            tables.add("posterior.csv", group, posterior.summary_table())
            tables.add("dic.csv", group, posterior.dic_table())
            tables.add("posterior_bgr.csv", group, posterior.bgr_table())
            tables.add("posterior_trace.csv", group, posterior.trace_table())
    return dict(tables.stacked())
