"""A study's warnings: each said once, with its size where that is known, and the material first."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from frailgrad.audit.oldest_ages import HUMAN_Q
from frailgrad.experience.reconciliation import losses_in
from frailgrad.groups import group_label, labelled
from frailgrad.report.main_values import MAIN_PRODUCTS
from frailgrad.report.results import Results
from frailgrad.report.words import product_words
from frailgrad.study.family_findings import COHORT_AGE
from frailgrad.study.records import LifeNote
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.old_age_effect import (
    LIGHTER_BY,
    change_if_lighter,
    change_under_usual_rates,
    is_too_heavy,
)

MATERIAL = 0.01
"""The least change in a value for which a warning of known size is put before the reader."""
_AS_UNKNOWN = 0.03
"""Where a warning of unknown size stands among the others."""
_MOST_CROSSINGS, _MOST_NAMED = 3, 2
# Stored results hold their warnings as text. One that is not known here counts as material.
_ON_OLDEST_AGES = re.compile(
    r"From age \d+ .* replaces the graduation|The rates at the oldest ages are implausible"
    r"|The force of mortality falls at old ages|Under this model some lives never die"
)
_ON_EXTRAPOLATION = re.compile(r"\d+ of the \d+ values rest on ages outside the data")
_ON_ORIGIN = re.compile(r"The data is .*, not observed\.$|.*: Its rates come from \w+ data\.$")
_OF_THE_LIABILITY = re.compile(r"on extrapolated rates\. That is ([\d.]+)% of the liability\.$")
_ON_ROUNDING = re.compile(r"Rounding moves q .*? by ([\d.]+)%\. Raise \S+")
_NUMBER = re.compile(r"[-+]?\d[\d,.]*")


@dataclass(frozen=True)
class Caution:
    """A warning. `size` is the relative change in a value that it stands for, if that is known.

    `whom` names the group or life, if it is not about them all. `brief` is its shorter form.
    """

    text: str
    whom: str = ""
    size: float | None = None
    brief: str = ""

    @property
    def is_material(self) -> bool:
        return self.size is None or self.size >= MATERIAL

    @property
    def is_on_origin(self) -> bool:
        return bool(_ON_ORIGIN.match(self.text))

    def __str__(self) -> str:
        return f"{self.whom}: {self.text}" if self.whom else self.text

    @property
    def in_brief(self) -> str:
        return str(replace(self, text=self.brief or self.text))


def cautions_of(results: Results) -> list[Caution]:
    """Every warning, each group's apart."""
    labels = {group_label(one.group) for one in results.choices}
    labels |= set(map(group_label, results.populations()))
    texts = [*data_warnings(results), *_on_posteriors(results)]
    if "portfolio_totals" in results:
        texts += results.portfolio_notes.warnings
    return [
        *(_taken_apart(text, labels) for text in dict.fromkeys(texts)),
        *_on_exports(results),
        *_on_rejected_rows(results),
        *_on_crossings(results),
        *(one for note in results.life_notes if note.valued for one in _on_values(results, note)),
    ]


def material(cautions: Iterable[Caution], results: Results) -> list[Caution]:
    """The largest first. Of the groups' warnings on one matter, only the largest is given."""
    ordered = sorted((one for one in cautions if one.is_material), key=_place)
    alike: dict[str, list[Caution]] = {}
    for one in ordered:
        kind = _NUMBER.sub("", one.brief or one.text) if one.whom else one.text
        if one.whom and _ON_OLDEST_AGES.match(one.text):
            kind = _ON_OLDEST_AGES.pattern
        alike.setdefault(kind, []).append(one)
    everyone = max(len(results.life_notes), len(results.choices))
    return [one for own in alike.values() for one in _said_once(own, everyone)]


def data_warnings(results: Results) -> list[str]:
    """Those on reading, and why a group has no graduation, no audit of the table or no values."""
    return [
        *results.manifest.get("warnings", ()),
        *results.experience["summary"]["warnings"],
        *groups_without_values(results),
        *results.audits.warnings,
        *(results.record("candidate_tables")["warnings"] if "table_ratios" in results else ()),
    ]


def groups_without_values(results: Results) -> list[str]:
    if not results.has_exposure:
        return [results.choices[0].reason]
    return [
        *(labelled(one.group, one.reason) for one in results.choices if not one.selected),
        *(labelled(one.group, one.warnings[0]) for one in results.life_notes if not one.valued),
    ]


def _place(caution: Caution) -> tuple[bool, float]:
    return not caution.is_on_origin, -(_AS_UNKNOWN if caution.size is None else caution.size)


def _said_once(alike: list[Caution], everyone: int) -> list[Caution]:
    first, others = alike[0], len(alike) - 1
    is_same = all(one.text == first.text for one in alike)
    if is_same and len(alike) == everyone > 1:
        return [replace(first, whom="")]
    if not others:
        return alike
    if is_same and len(alike) <= _MOST_NAMED:
        return [replace(first, whom="; ".join(one.whom for one in alike))]
    if is_same:
        return [replace(first, whom=f"{first.whom} and {others:,} other groups")]
    who = alike[1].whom if others == 1 else f"{others:,} other groups"
    like = f" Much the same holds for {who}."
    return [replace(first, text=first.text + like, brief=first.brief and first.brief + like)]


def _taken_apart(text: str, labels: set[str]) -> Caution:
    for colon in re.finditer(": ", text):
        if text[: colon.start()] in labels:
            return Caution(text[colon.end() :], whom=text[: colon.start()])
    share = _OF_THE_LIABILITY.search(text)
    return Caution(text, size=float(share[1]) / 100 if share else None)


def _on_exports(results: Results) -> Iterator[Caution]:
    for row in results.table("exports").to_dict("records") if "exports" in results else ():
        if isinstance(row["warning"], str) and row["warning"]:
            if moved := _ON_ROUNDING.search(row["warning"]):
                yield Caution(moved[0], row["csv"], float(moved[1]) / 100)
            if rest := _ON_ROUNDING.sub("", row["warning"]).strip():
                yield Caution(rest, row["csv"])


def _on_rejected_rows(results: Results) -> Iterator[Caution]:
    losses = [loss for loss in losses_in(results.experience["summary"]) if loss.rejected]
    if losses:
        worst = max(losses, key=lambda loss: loss.rejected / max(loss.judged, loss.rejected))
        share = worst.rejected / max(worst.judged, worst.rejected)
        text = (
            f"{worst.rejected:,.0f} of {worst.judged:,.0f} {worst.what} ({share:.1%}) were "
            "rejected, and are in no result."
        )
        whom, of_smallest = _smallest_group(results)
        at_worst = share / (share + (1 - share) * of_smallest)
        if whom and share < MATERIAL <= at_worst:
            text += f" If all belong to the smallest group, {whom}, it lost about {at_worst:.0%}."
            share = at_worst
        # They may all be of one level of a factor, so their effect is not known.
        is_unknown = share < MATERIAL and "factors" in results
        yield Caution(f"{text} rejected.csv gives the reasons.", size=None if is_unknown else share)


def _smallest_group(results: Results) -> tuple[str, float]:
    """Of those with deaths: its label, and its share of the deaths."""
    columns, exposure = results.group_columns, results.table("exposure")
    if not columns or not exposure["deaths"].any():
        return "", 1.0
    totals = exposure.groupby(columns, sort=False, as_index=False)["deaths"].sum()
    least = totals[totals["deaths"] > 0].nsmallest(1, "deaths").iloc[0]
    return group_label(least[columns].to_dict()), least["deaths"] / totals["deaths"].sum()


def _on_posteriors(results: Results) -> Iterator[str]:
    for row in results.table("dic").to_dict("records") if "dic" in results else ():
        if row["note"]:
            yield labelled({name: row[name] for name in results.experience["by"]}, row["note"])


def _on_values(results: Results, note: LifeNote) -> Iterator[Caution]:
    whom = group_label(note.group)
    if results.has_several_lives:
        whom = ", ".join(dict.fromkeys(filter(None, [whom, note.valued_life])))
    oldest = [text for text in note.warnings if _ON_OLDEST_AGES.match(text)]
    for text in note.warnings:
        if _ON_EXTRAPOLATION.match(text):
            size, effect = _effect_of_extrapolation(results, note)
            brief = f"{_first_sentence(text)} {effect}".strip()
            yield Caution(f"{text} {effect}".strip(), whom, size, brief)
        elif text not in oldest:
            yield Caution(text, whom, brief=_first_sentence(text))
    if oldest:
        size, effect = _effect_of_oldest_ages(results, note)
        brief = " ".join([*map(_first_sentence, oldest), effect]).strip()
        yield Caution(" ".join([*oldest, effect]).strip(), whom, size, brief)


def _first_sentence(text: str) -> str:
    return text.partition(". ")[0].removesuffix(".") + "."


def _effect_of_oldest_ages(results: Results, note: LifeNote) -> tuple[float | None, str]:
    """The most that another closure, or rates in the human range, would move a main value."""
    table, epvs = results.table("life_table", note.whose), results.table("epv", note.whose)
    ages, q = table["age"].to_numpy(), table["qx"].to_numpy()
    if is_too_heavy(ages, q):
        return None, ""
    changes: dict[str, float] = {}
    if (age := _age_to_judge(results, epvs)) is not None:
        curve = YieldCurve.of(results.interest)
        cause = f"Usual rates from age {min(HUMAN_Q)} would change the annuity-due at {age:g}"
        changes[cause] = change_under_usual_rates(ages, q, age, curve)
    if len(closures := _main_changes(results, note)):
        row = closures.loc[closures["change"].abs().idxmax()]
        cause = f"`closure: {row['closure']}` would change the {product_words(row['product'])}"
        changes[f"{cause} at {row['age']:g}"] = row["change"]
    if not changes:
        return None, ""
    cause = max(changes, key=lambda cause: abs(changes[cause]))
    return abs(changes[cause]), f"{cause} by {changes[cause]:+.1%}."


def _effect_of_extrapolation(results: Results, note: LifeNote) -> tuple[float | None, str]:
    """It is not known for contracts that begin outside the data, or if none is for life."""
    table, epvs = results.table("life_table", note.whose), results.table("epv", note.whose)
    ages, outside = table["age"].to_numpy(), table["extrapolated"].to_numpy(bool)
    age, curve = _age_to_judge(results, epvs), YieldCurve.of(results.interest)
    if age is None or outside.all() or epvs["age"].min() < ages[~outside].min():
        return None, ""
    change = change_if_lighter(ages, table["qx"].to_numpy(), outside, age, curve)
    cause = f"Mortality {LIGHTER_BY:.0%} lighter there"
    return change, f"{cause} would change the annuity-due at {age:g} by {change:+.1%}."


def _age_to_judge(results: Results, epvs: pd.DataFrame) -> float | None:
    """The oldest of those at which a contract for life is valued, and a portfolio's mean age."""
    ages = list(epvs["age"][epvs["term"].isna()])
    if ages and "portfolio_totals" in results:
        ages.append(round(results.portfolio_notes.mean_age))
    return max(ages, default=None)


def _main_changes(results: Results, note: LifeNote) -> pd.DataFrame:
    if "closure_comparison" not in results:
        return pd.DataFrame()
    rows = results.table("closure_comparison", note.whose)
    is_main = rows["product"].isin(MAIN_PRODUCTS)
    return rows[(is_main | ~is_main.any()) & rows["change"].notna()]


def _on_crossings(results: Results) -> Iterator[Caution]:
    """One for each column. A study with an `order` has said which crossings matter to it."""
    if "crossings" not in results or results.settings["order"]:
        return
    for column, rows in results.table("crossings").groupby("column", sort=False):
        is_late = rows["ages"].str.extract(r"(\d+)")[0].astype(int) >= min(HUMAN_Q)
        rows = rows.assign(is_late=is_late)
        rows = rows.sort_values(["is_late", "lighter_by"], ascending=[True, False], kind="stable")
        pairs = [
            f"{row.lighter} is {row.lighter_by:.0%} lighter overall than {row.heavier}, but has "
            f"the higher q at age {row.ages}, by up to {row.most_above:.0%}"
            + (f", along the cohort now aged {COHORT_AGE}." if row.rates == "cohort" else ".")
            for row in rows.head(_MOST_CROSSINGS).itertuples()
        ]
        others = [f"crossings.csv has all {len(rows):,} pairs."] if len(rows) > 1 else []
        opening = f"Tables cross by {column}:"
        advice = (
            "To keep them apart, give the levels lightest first: "
            f"`--order {shlex.quote(f'{column}=LEVEL,LEVEL')}`."
        )
        yield Caution(
            " ".join([opening, *pairs, *others, advice]),
            size=0.0 if is_late.all() else None,
            brief=" ".join([opening, pairs[0], *others, advice]),
        )
