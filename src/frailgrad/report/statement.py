"""The sentences that state a study's basis, and what its candidates and shock years show."""

from __future__ import annotations

import calendar
from collections.abc import Iterable, Iterator

import pandas as pd

from frailgrad.audit.factors.relativities import REFERENCE_LEVEL
from frailgrad.experience.strata import EXPECTED
from frailgrad.groups import Group, group_label, labelled
from frailgrad.printing import listed, with_and
from frailgrad.report.results import Results
from frailgrad.report.words import capital, model_words
from frailgrad.settings.methods import method_named
from frailgrad.study.projection import ON_THE_TREND
from frailgrad.study.records import GroupVerdict, LifeNote
from frailgrad.study.statement import adjusted_in_words

_MOST_GROUPS, _MOST_LEVELS = 4, 3
_ABOUT = "as the rates of about "
_LIVES = {"male": "men", "female": "women"}


def basis_sentence(results: Results) -> str:
    """It is empty for the results of a release that did not state one."""
    stated = (note for note in results.life_notes if note.valued and note.rates_in_words)
    notes = list({group_label(note.group): note for note in stated}.values())
    if not notes:
        return ""
    rates = _groups_by_words((note.rates_in_words, note.group) for note in notes)
    dates = _dates(notes)
    improvements = _groups_by_words((note.improvement_in_words, note.group) for note in notes)
    covers_all = len(notes) == len(results.populations())
    clauses = [_clause(rates) if covers_all else _for_each(rates)]
    clauses += [_clause(dates), _clause(improvements)]
    between = "; " if max(map(len, (rates, dates, improvements))) > 1 else ", "
    return f"The basis is {between.join(clauses)}."


def _dates(notes: list[LifeNote]) -> dict[str, list[Group]]:
    """Groups whose rates each apply at the centre of their own data are given as a range."""
    dates = _groups_by_words((note.date_in_words, note.group) for note in notes)
    if len(dates) == 1 or not all(words.startswith(_ABOUT) for words in dates):
        return dates
    months = sorted((words.removeprefix(_ABOUT) for words in dates), key=_in_time)
    return {f"{_ABOUT}{months[0]} to {months[-1]}, by group": []}


def _in_time(month: str) -> tuple[int, int]:
    name, year = month.split()
    return int(year), list(calendar.month_name).index(name)


def _groups_by_words(said: Iterable[tuple[str, Group]]) -> dict[str, list[Group]]:
    groups: dict[str, list[Group]] = {}
    for words, group in said:
        groups.setdefault(words, []).append(group)
    return groups


def _clause(groups: dict[str, list[Group]]) -> str:
    """What holds for every group is said once."""
    return next(iter(groups)) if len(groups) == 1 else _for_each(groups)


def _for_each(groups: dict[str, list[Group]]) -> str:
    parts = [f"{words} for {_whom(own)}" for words, own in groups.items()]
    if len(parts) > _MOST_GROUPS:
        parts[_MOST_GROUPS:] = [f"{len(parts) - _MOST_GROUPS} more for the other groups"]
    return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _whom(groups: list[Group]) -> str:
    if len(groups) > _MOST_GROUPS:
        return f"{len(groups)} groups"
    return with_and(map(_lives_of, groups))


def _lives_of(group: Group) -> str:
    sexes = [name for name, value in group.items() if value in _LIVES]
    if len(sexes) != 1:
        return group_label(group)
    others = {name: value for name, value in group.items() if name not in sexes}
    lives = _LIVES[group[sexes[0]]]
    return f"{lives} with {group_label(others)}" if others else lives


def graduation_name(results: Results, verdict: GroupVerdict) -> str:
    if not results.has_exposure:
        return "Your expected deaths"
    table = results.audits.table_of(verdict.group)
    if table and not verdict.method.is_fitted:
        name = "Your table" if table.name == verdict.model else f"Table {table.name}"
        if table.multiple == 1 and not table.age_shift:
            return name
        return f"{name}, as {adjusted_in_words('its rates', table.multiple, table.age_shift)}"
    name, asked = capital(model_words(verdict.model)), method_named(results.settings["select"])
    if asked.averages_laws and verdict.method.is_law:
        return f"{name} (by AIC, as `select: {asked.name}` does not apply)"
    if asked.is_law and asked.weighs_laws:
        return f"{name} (by {results.settings['select'].upper()})"
    return f"{name} (your choice)" if asked.is_law else name


def level_lines(results: Results) -> Iterator[str]:
    """The interval of each fitted multiple or age rating."""
    for choice in results.choices:
        if not (choice.selected and choice.method.states_a_table and choice.method.is_fitted):
            continue
        own = results.table("parameters", {**choice.group, "model": choice.selected})
        for row in own[~own["fixed"].astype(bool)].itertuples():
            if row.parameter == "multiple":
                text = f"multiple is {row.estimate:.1%} ({row.lower:.1%} to {row.upper:.1%})"
            elif row.parameter == "age_shift":
                limits = f"{row.lower:+.2f} to {row.upper:+.2f}"
                text = f"age rating is {row.estimate:+.2f} years ({limits})"
            else:
                continue
            yield labelled(choice.group, f"The fitted {text}.")


def relativity_lines(results: Results) -> Iterator[str]:
    """For each factor, its levels against the reference: adjusted, and taken one way."""
    factors = results.experience["summary"].get("reference_levels", {})
    for group in results.populations() if "factors" in results else ():
        table = results.table("factors", group)
        references = table[table["note"] == REFERENCE_LEVEL].set_index("term")["level"]
        table = table.dropna(subset="se")
        for name, rows in table[table["term"].isin(factors)].groupby("term", sort=False):
            levels = (
                f"{row.level} {row.relativity:.1%} ({row.lower:.1%} to {row.upper:.1%}; one way "
                f"{row.one_way:.1%})"
                for row in rows.itertuples()
            )
            where = rows["note"].fillna("").iloc[0]
            against = f"Mortality against {name} = {references[name]}"
            against += f", {where}" if where else ""
            if results.has_exposure and rows["model"].iloc[0] == EXPECTED:
                against += ", on the file's own expected deaths"
            yield labelled(group, f"{against}: {listed(levels, _MOST_LEVELS)}.")


def trend_lines(results: Results) -> Iterator[str]:
    """A trend that all the groups share is given once."""
    trends = _groups_by_words(
        (text, note.group)
        for note in {group_label(note.group): note for note in results.life_notes}.values()
        for text in note.dates
        if text.startswith(ON_THE_TREND)
    )
    for text, groups in trends.items():
        yield text if len(groups) == len(results.populations()) else labelled(groups[0], text)


def couple_lines(results: Results) -> Iterator[str]:
    """The last-survivor annuity of the pair of ages nearest to retirement."""
    for choice in results.choices if "couple_epv" in results else ():
        rows = results.table("couple_epv", choice.group)
        rows = rows[rows["product"] == "last_survivor_annuity"]
        distance = (rows["age_first"] - results.settings["retirement_age"]).abs()
        for row in rows[distance == distance.min()].head(1).itertuples():
            yield labelled(
                choice.group,
                f"The last-survivor annuity of a couple aged {row.age_first:g} and "
                f"{row.age_second:g} is {row.value:#.5g} ({row.lower:#.5g} to {row.upper:#.5g}), "
                f"against {row.independent:#.5g} if they were independent.",
            )


def candidate_lines(results: Results) -> Iterator[str]:
    for group in results.populations() if "table_comparison" in results else ():
        ranked = results.table("table_comparison", group).dropna(subset="rank")
        if len(ranked):
            best = ranked.iloc[0]
            table = adjusted_in_words(best["title"], best["multiple"], best["stated_age_shift"])
            yield labelled(group, f"The best of {len(ranked)} candidate tables is {table}.")


def shock_lines(results: Results) -> Iterator[str]:
    for group in results.populations() if "shock_years" in results else ():
        if len(rows := selected_shocks(results, group)):
            years = (
                f"{row.excess:+.1%} in {row.year} ({row.lower:+.1%} to {row.upper:+.1%})"
                for row in rows.itertuples()
            )
            whose = "The family's" if results.settings["together"] else "The"
            yield labelled(group, f"{whose} excess mortality is {with_and(years)}.")


def selected_shocks(results: Results, group: Group) -> pd.DataFrame:
    verdict = results.audits.selected(group)
    return results.table("shock_years", {**group, "model": verdict.model if verdict else ""})
