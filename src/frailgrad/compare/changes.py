"""What moved between two results folders."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from frailgrad.compare.liability import liability_movement
from frailgrad.compare.lives import (
    by_group,
    life_columns,
    settings_change_the_life,
    swapped_lives,
    with_lives,
)
from frailgrad.compare.movement import movement
from frailgrad.compare.retest import Retested, lines_and_tests, retests
from frailgrad.compare.steps import Route
from frailgrad.compare.stored import StoredStudy
from frailgrad.groups import labelled
from frailgrad.report.results import Results
from frailgrad.report.statement import basis_sentence
from frailgrad.report.words import term_words
from frailgrad.settings.methods import method_named
from frailgrad.settings.study import Study
from frailgrad.study.records import REJECTED

LIABILITY = "liability"
_TOLERANCE = 1e-12
_HEADLINE_PRODUCTS = ("annuity_due", "whole_life_assurance")


@dataclass(frozen=True)
class Section:
    """One kind of change: in sentences, and as a table of everything that was compared.

    `notes` are those of the `lines` that say something which the table does not.
    """

    name: str
    title: str
    lines: list[str]
    table: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    retests: list[Retested] = field(default_factory=list)


@dataclass(frozen=True)
class SettingChange:
    """That of a setting, of a part of one such as `table.file`, or of a library's version."""

    name: str
    old: object
    new: object

    def __str__(self) -> str:
        first, second = (json.dumps(value, ensure_ascii=False) for value in (self.old, self.new))
        return f"{self.name}: {first} -> {second}"


def compare(old: Results, new: Results) -> list[Section]:
    settings = [*changes_of("settings", old, new), *changes_of("versions", old, new)]
    sections = [
        Section("inputs", "Inputs", list(_inputs(old, new)) or ["The same files."]),
        Section("settings", "Settings", list(map(str, settings)) or ["The same settings."]),
    ]
    if not (old.has_exposure and new.has_exposure):
        note = "A study without exposure has no rates or values to compare."
        return [*sections, Section("results", "Results", [note]), *_relativities(old, new)]
    before, after = layout(old), layout(new)
    if old.deaths_only or new.deaths_only:
        return [*sections, *_of_deaths_alone(old, new, is_alike=before == after)]
    route = Route(StoredStudy(old), StoredStudy(new))
    if before != after:
        note = f"The old study is {before} and the new is {after}, so no table matches."
        return [*sections, Section("results", "Results", [note]), *_liability(route)]
    found = list(retests(old, new))
    lines, tests = lines_and_tests(found)
    return [
        *sections,
        _exposure(old, new),
        Section("models", "Selected model", list(_selection(old, new))),
        _parameters(old, new),
        *_relativities(old, new),
        _rates(old, new),
        _epvs(old, new),
        _movement(old, new, route),
        *_liability(route),
        Section("retest", "The old graduation on the new experience", lines, tests, [], found),
    ]


def _of_deaths_alone(old: Results, new: Results, is_alike: bool) -> Iterator[Section]:
    """What moved, but not why: every step of that account needs the survivors."""
    yield Section("models", "Selected model", list(_selection(old, new)) if is_alike else [])
    if is_alike and len(old.table("epv")) and len(new.table("epv")):
        yield from (_rates(old, new), _epvs(old, new))
    note = "A study of deaths alone has no exposure, so no movement is explained or retested."
    yield Section("results", "Results", [note])


def _movement(old: Results, new: Results, route: Route) -> Section:
    lines, table = movement(old, new, route)
    notes = [] if table is None else list(filter(None, table["note"][:1]))
    return Section("movement", "Why the main EPVs moved", lines, table, notes)


def _liability(route: Route) -> Iterator[Section]:
    title, both = "Why the liability moved", {"old": route.old, "new": route.new}
    valued = [age for age, own in both.items() if "portfolio_totals" in own.results]
    if len(valued) == len(both):
        lines, table = liability_movement(route)
        yield Section(LIABILITY, title, lines, table, [] if table is None else lines[len(table) :])
    elif valued:
        yield Section(LIABILITY, title, [f"Only the {valued[0]} study values a portfolio."])


def layout(results: Results) -> str:
    by, member = sorted(results.experience["by"]), results.experience["member"]
    grouping = f"grouped by {', '.join(by)}" if by else "not grouped"
    return f"of couples told apart by {member} ({grouping})" if member else grouping


def changed_files(old: Results, new: Results) -> Iterator[str]:
    before, after = old.manifest["inputs"], new.manifest["inputs"]
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            what = "Added" if name not in before else "Changed" if name in after else "Removed"
            yield f"{what}: {name}"


def _inputs(old: Results, new: Results) -> Iterator[str]:
    yield from changed_files(old, new)
    for age, results in (("old", old), ("new", new)):
        if origin := results.origin:
            yield f"The {age} data is {origin}, not observed."


def changes_of(part: str, old: Results, new: Results) -> Iterator[SettingChange]:
    """Those of the `settings` or of the `versions`.

    A library, or a setting left at its default, is no change if only one release has it.
    """
    defaults = Study.model_construct(files=[]).model_dump(mode="json")
    before, after = old.manifest[part], new.manifest[part]
    for name, value in (before | after).items():
        shared = name in before and name in after
        chosen = part == "settings" and value not in (None, defaults.get(name))
        if name != "files" and (shared or chosen) and before.get(name) != after.get(name):
            default = defaults.get(name)
            yield from _setting(name, before.get(name, default), after.get(name, default))


def _setting(name: str, old: object, new: object) -> Iterator[SettingChange]:
    """Of a setting with parts, such as `table`, only the parts that changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        for part in old | new:
            if old.get(part) != new.get(part):
                yield from _setting(f"{name}.{part}", old.get(part), new.get(part))
    elif _are_files(old) and _are_files(new) and len(old) == len(new):
        for number, (before, after) in enumerate(zip(old, new, strict=True), start=1):
            yield from _setting(f"{name}.{number}", before, after)
    else:
        yield SettingChange(name, old, new)


def _are_files(value: object) -> TypeGuard[list[dict[str, Any]]]:
    return isinstance(value, list) and all(isinstance(one, dict) for one in value) and bool(value)


def _exposure(old: Results, new: Results) -> Section:
    measures = ["deaths", "central_exposure"]
    table = _paired(
        old.table("exposure"), new.table("exposure"), [*new.group_columns, "age"], measures
    )
    lines = []
    for group, rows in by_group(table, new.group_columns):
        sums = rows.sum(numeric_only=True)
        deaths = f"{sums['deaths_old']:,.0f} -> {sums['deaths_new']:,.0f}"
        years = f"{sums['central_exposure_old']:,.1f} -> {sums['central_exposure_new']:,.1f}"
        lines.append(labelled(group, f"deaths {deaths}; central exposure {years} years"))
    return Section("exposure", "Exposure", lines, table)


def _selection(old: Results, new: Results) -> Iterator[str]:
    groups = [choice.group for choice in [*new.choices, *old.choices]]
    for place, group in enumerate(groups):
        if group not in groups[:place]:
            first, second = _selected(old, group), _selected(new, group)
            yield labelled(group, f"still {first}" if first == second else f"{first} -> {second}")
    sentences = basis_sentence(old), basis_sentence(new)
    on_table = any(method_named(own.settings["select"]).states_a_table for own in (old, new))
    if on_table and all(sentences):
        yield sentences[0].replace("The basis is", "The old basis is", 1)
        yield sentences[1].replace("The basis is", "The new basis is", 1)
    for age, results in (("old", old), ("new", new)):
        values_the_table = not method_named(results.settings["select"]).is_fitted
        for verdict in results.audits.verdicts:
            if verdict.outcome == REJECTED and (verdict.method.is_fitted or values_the_table):
                yield labelled(verdict.group, f"the {age} graduation was rejected by its audit")


def _selected(results: Results, group: Mapping[str, str]) -> str:
    names = (choice.selected for choice in results.choices if choice.group == group)
    return next(names, None) or "none"


def _parameters(old: Results, new: Results) -> Section:
    """Every model that both studies fitted. The sentences are on the old selected one."""
    by = new.experience["by"]
    keys = [*by, "model", "parameter"]
    table = _paired(old.table("parameters"), new.table("parameters"), keys, ["estimate", "se"])
    table["old_standard_errors"] = (table["estimate_new"] - table["estimate_old"]) / table["se_old"]
    forms = {own.settings["covariate_effect"] for own in (old, new)}
    if len(forms) > 1 or _references_differ(old, new):
        table["old_standard_errors"] = np.nan  # The same name then measures another thing.
    if not _have_one_table(old, new):  # A multiple is then that of another table.
        of_table = [method_named(name).table == "needed" for name in table["model"]]
        table.loc[of_table, "old_standard_errors"] = np.nan
    fits = old.table("fits")
    lines = []
    for group, rows in by_group(table.merge(fits.loc[fits["selected"], [*by, "model"]]), by):
        for row in rows.itertuples():
            if method_named(row.model).averages_laws and np.isnan(row.se_old):
                continue  # The weights of its shapes are no estimates of anything that lasts.
            before, after = (
                "not estimated" if np.isnan(estimate) else f"{estimate:.6g}"
                for estimate in (row.estimate_old, row.estimate_new)
            )
            moved = row.old_standard_errors
            size = f" ({moved:+.1f} standard errors)" if np.isfinite(moved) and moved else ""
            text = f"{row.model} {row.parameter} {before} -> {after}{size}"
            lines.append(labelled(group, text))
    lines = lines or [
        "auto has none to compare. With --out, compared_parameters.csv has each law's."
    ]
    notes = []
    if _references_differ(old, new):
        notes.append("The reference levels differ, so the same names measure other things.")
    return Section("parameters", "Parameters", [*notes, *lines], table, notes)


def _relativities(old: Results, new: Results) -> Iterator[Section]:
    """Of the levels that both studies have, if they compare them with the same reference levels."""
    if "factors" not in old or "factors" not in new or layout(old) != layout(new):
        return
    if _references_differ(old, new):
        yield Section("factors", "Relativities", ["The studies have different reference levels."])
        return
    keys = [*new.group_columns, "term", "level"]
    table = _paired(old.table("factors"), new.table("factors"), keys, ["relativity", "se"])
    moved = table.dropna(subset=["se_old", "se_new"]).query("term != '(reference)'")
    lines = [
        labelled(
            group, f"{row.term} {row.level}: {row.relativity_old:.4f} -> {row.relativity_new:.4f}"
        )
        for group, rows in by_group(moved, new.group_columns)
        for row in rows.itertuples()
    ]
    yield Section("factors", "Relativities", lines or ["No level in common."], table)


def _have_one_table(old: Results, new: Results) -> bool:
    if "audited_table" not in old or "audited_table" not in new:
        return False
    return old.table("audited_table").equals(new.table("audited_table"))


def _on_swapped_lives(old: Results, new: Results) -> Iterator[str]:
    for before, after in swapped_lives(old, new):
        yield (
            f"The old study values the life with {before}, and the new that with {after}, so they "
            "are not compared. Set `reference_levels` or `valued_life`, and run both again."
        )


def _references_differ(old: Results, new: Results) -> bool:
    before, after = (own.experience["summary"].get("reference_levels", {}) for own in (old, new))
    return any(before[name] != after[name] for name in before.keys() & after.keys())


def _valued_life(results: Results) -> str:
    lives = dict.fromkeys(note.valued_life or "all lives" for note in results.life_notes)
    return next(iter(lives)) if len(lives) == 1 else "several kinds of life"


def _span(dates: pd.Series) -> str:
    if dates.empty:
        return ""
    return "-".join(dict.fromkeys(f"{date:.1f}" for date in (dates.min(), dates.max())))


def _rates(old: Results, new: Results) -> Section:
    columns = life_columns(old, new)
    tables = with_lives(old.table("life_table")), with_lives(new.table("life_table"))
    table = _paired(*tables, [*columns, "age"], ["qx", "ex", "extrapolated"])
    table["change"] = table["qx_new"] / table["qx_old"] - 1
    lines = list(_on_swapped_lives(old, new))
    if settings_change_the_life(old, new) and not (old.has_several_lives and new.has_several_lives):
        lines.append(
            "The settings change which life is valued, and that moves the rates and EPVs. "
            f"Old: {_valued_life(old)}. New: {_valued_life(new)}."
        )
    if ("select_table" in old) != ("select_table" in new):
        age = "new" if "select_table" in new else "old"
        lines.append(f"Only the {age} study has ultimate rates, and values a newly selected life.")
    if all("rates_date" in own for own in tables):
        dates = [_span(own["rates_date"].dropna()) for own in tables]
        if all(dates) and dates[0] != dates[1]:
            lines.append(f"The date of the rates moves from {dates[0]} to {dates[1]}.")
    notes = list(lines)
    for group, rows in by_group(table, columns):
        both = rows.dropna(subset="change")
        within = both[both["extrapolated_old"].eq(False) & both["extrapolated_new"].eq(False)]
        if rows["qx_old"].isna().all() or rows["qx_new"].isna().all():
            lines.append(labelled(group, "only one study values it"))
        elif within.empty:
            lines.append(labelled(group, "no graduated age in common"))
        elif both["change"].abs().max() < _TOLERANCE:
            lines.append(labelled(group, "no rate moved"))
        else:
            low, high = (
                within.loc[at] for at in (within["change"].idxmin(), within["change"].idxmax())
            )
            first = within.iloc[0]
            text = (
                f"within both studies' data, q moves by {low['change']:+.2%} (age {low['age']:g}) "
                f"to {high['change']:+.2%} (age {high['age']:g}); life expectancy at "
                f"{first['age']:g} {first['ex_old']:.2f} -> {first['ex_new']:.2f}"
            )
            lines.append(labelled(group, text))
    return Section("rates", "Rates", lines, table, notes)


def _epvs(old: Results, new: Results) -> Section:
    columns = life_columns(old, new)
    tables = with_lives(old.table("epv")), with_lives(new.table("epv"))
    table = _paired(*tables, [*columns, "product", "age", "term"], ["value", "lower", "upper"])
    table["change"] = table["value_new"] / table["value_old"] - 1
    lines = list(_on_swapped_lives(old, new))
    for group, rows in by_group(table, columns):
        both = rows.dropna(subset="change")
        if both.empty or both["change"].abs().max() < _TOLERANCE:
            lines.append(labelled(group, "no value in common" if both.empty else "no value moved"))
            continue
        outside = (both["value_new"] < both["lower_old"]) | (both["value_new"] > both["upper_old"])
        text = f"{outside.sum()} of {len(both)} values leave their old 95% interval"
        lines.append(labelled(group, text))
        headline = both["product"].isin(_HEADLINE_PRODUCTS)
        for row in both[headline | (both.index == both["change"].abs().idxmax())].itertuples():
            term = term_words(row.term)
            lines.append(
                f"  {row.product} at {row.age:g}{term}: {row.value_old:.6g} -> {row.value_new:.6g} "
                f"({row.change:+.2%})"
            )
    return Section("epvs", "EPVs", lines, table)


def _paired(
    old: pd.DataFrame, new: pd.DataFrame, keys: list[str], measures: list[str]
) -> pd.DataFrame:
    """Each measure's old and new value side by side, with rows that only one of them has."""
    columns = [*keys, *measures]
    table = old[columns].merge(new[columns], "outer", keys, suffixes=("_old", "_new"))
    return table[[*keys, *(f"{name}_{age}" for name in measures for age in ("old", "new"))]]
