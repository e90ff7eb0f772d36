"""The stage that sets the deaths against each candidate table, and ranks the candidates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.groups import GroupTables
from frailgrad.printing import with_and
from frailgrad.progress import tracked
from frailgrad.samples.kinds import sample_of_group
from frailgrad.samples.years import in_ordinary_years
from frailgrad.settings.axes import Axes
from frailgrad.settings.inputs import Input
from frailgrad.settings.stages import ImprovementSettings, RankingSettings
from frailgrad.study.candidate_fits import GroupDeaths
from frailgrad.study.origin import all_with_origin
from frailgrad.study.records import Ranking
from frailgrad.study.scale import Scales
from frailgrad.study.standard import Standards, dated, read_standards


def read_candidates(
    sources: Mapping[str, Input], settings: RankingSettings
) -> dict[str, Standards]:
    """A file with no title goes by the candidate's name, unless that may speak of an adjustment."""
    candidates = {}
    for name, given in settings.candidate_tables.items():
        found = read_standards(sources, given, f"candidate_tables.{name}")
        files = []
        for file in found.files:
            is_the_candidate = file.multiple == 1 and not file.age_shift and not found.is_list
            files.append(
                replace(file, title=file.title or (name if is_the_candidate else file.name))
            )
        candidates[name] = replace(found, files=files)
    return candidates


def dated_candidates(
    candidates: Mapping[str, Standards], scale: Scales | None, improvement: ImprovementSettings
) -> dict[str, Standards]:
    return {name: dated(one, scale, improvement) or one for name, one in candidates.items()}


def rank_tables(
    experience: Experience,
    candidates: Mapping[str, Standards],
    scale: Scales | None,
    improvement: ImprovementSettings,
    settings: RankingSettings,
) -> Ranking:
    """A candidate that is one file is passed over for the groups that it is not for."""
    moved = dated_candidates(candidates, scale, improvement)
    tables, warnings = GroupTables(), list(_on_dates(moved, improvement))
    for group in tracked(experience.groups(), "comparing the tables for group {}"):
        axes = Axes(weight=settings.weight, shock_years=settings.shock_years)
        sample = sample_of_group(
            experience, group, settings.likelihood, settings.overdispersion, axes=axes
        )
        for name, whole in zip(experience.populations(group), sample.populations, strict=True):
            deaths = GroupDeaths(
                experience, name, in_ordinary_years(whole, settings.shock_years), sample.dispersion
            )
            tried = [deaths.against(title, one.of(name)) for title, one in moved.items()]
            for one in tried:
                warnings += [*candidates[one.name].of(name).warnings, *one.warnings]
            comparison = deaths.comparison(tried, settings)
            tables.add("table_comparison", name, comparison)
            best_first = [tried[place] for place in comparison.index]
            tables.add("table_ratios", name, deaths.ratios_by_age(best_first))
    found = all_with_origin(tables.stacked(), experience.summary["origin"])
    if found["table_comparison"]["ratio"].isna().all():
        raise InputError(f"No candidate table can be used. {found['table_comparison']['note'][0]}")
    return Ranking(
        candidates=dict(candidates),
        comparison=found["table_comparison"],
        ratios=found["table_ratios"],
        groups=[name for group in experience.groups() for name in experience.populations(group)],
        warnings=list(dict.fromkeys(warnings)),
    )


def _on_dates(moved: Mapping[str, Standards], settings: ImprovementSettings) -> Iterator[str]:
    """Once for them all, where the improvement moves candidates from a date that is assumed."""
    if settings.improvement is None:
        return
    assumed: dict[float | None, list[str]] = {}
    for name, one in moved.items():
        for year in {
            x.base_year
            for x in one.files
            if x.base_year not in {x.own_year, x.stated_year} - {None}
        }:
            assumed.setdefault(year, []).append(name)
    own = "Give a candidate its own year as in {file: a.xml, base_year: 2008}."
    for year, names in assumed.items():
        if year is None:
            yield (
                f"No date is known for the candidates {with_and(names)}, so they are compared as "
                f"they stand and improved from the centre of the data. {own}"
            )
        elif not settings.base_year or len(names) > 1:
            source = "by `base_year`" if settings.base_year else "from their titles"
            yield f"The candidates {with_and(names)} are dated {year:g}, {source}. {own}"
