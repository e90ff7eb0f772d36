"""What a reader of a portfolio's totals should be told."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.experience.portfolio import Portfolio
from frailgrad.experience.read.spellings import SEXES
from frailgrad.groups import Group, labelled
from frailgrad.printing import counted
from frailgrad.samples.clusters import has_frailty
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.for_groups import file_of
from frailgrad.study.other_files import own_settings
from frailgrad.study.policy_values import ValuedPolicies
from frailgrad.study.records import AuditedStudy, PortfolioNotes
from frailgrad.study.spouses import has_members_rates
from frailgrad.valuation.policies import column

_WIDEST_GAP = 30
_ASSUMED_DEFERRED = (
    "The pension is valued as deferred in {rows} that are below the default start age, and do not "
    "say whether they are in payment. Give a status such as retired or deferred, or a start age."
)
_UNDATED = (
    "The start of a guarantee is not given in {rows} in payment. It is taken to be "
    "`retirement_age` for a pension or a deferred annuity past that age, and otherwise the "
    "valuation date. Give the role start_age or retirement_date, or head the column guarantee_left."
)
_YOUNG_SPOUSE = "The spouse is younger than the data in {rows}, and has extrapolated rates."
_WIDE_GAP = f"The spouse is over {_WIDEST_GAP} years older or younger than the member in {{rows}}."
_SAME_RATES = (
    "The basis does not depend on sex, so the spouse has the member's own rates in {rows}. Add "
    "`by: sex`, if the data have it."
)


def portfolio_notes(
    study: AuditedStudy,
    portfolio: Portfolio,
    rows: Counter[str],
    rejected: pd.DataFrame,
    parts: Sequence[ValuedPolicies],
    settings: PortfolioSettings,
) -> PortfolioNotes:
    warnings = [own_settings(text, "portfolio") for text in portfolio.warnings]
    used, lost = sum(part.policies["amount"].sum() for part in parts), rejected["amount"].sum()
    if len(rejected):
        count = rejected["count"].sum()
        noun = "policy" if count == 1 else "policies"
        text = f"The totals leave out {count:,.10g} rejected {noun}."
        if lost > 0:
            text += f" The known amounts left out are {lost / (used + lost):.1%} of the whole."
        warnings.append(text)
    if "duration" not in portfolio.policies and parts[0].life.basis.projection.select_period:
        warnings.append(
            "Its policies get ultimate rates. Select rates need a duration, or an issue date "
            "and `valuation_year`."
        )
    whole = sum(part.policies["value"].sum() for part in parts) or 1
    warnings += _on_extrapolation(parts, whole)
    warnings += _on_risks(parts, bool(settings.cluster))
    warnings += _on_pensions(parts, settings)
    warnings += _on_sexes(study, portfolio, parts[0].life.group)
    return PortfolioNotes(
        name=portfolio.name,
        origin=portfolio.origin,
        rows={fate: rows[fate] for fate in ("read", "used", "outside", "rejected")},
        amounts={
            "read": portfolio.amounts["read"],
            "used": used,
            "outside": portfolio.amounts["outside"],
            "rejected": lost,
        },
        mean_age=sum(float(x.policies["value"] @ x.policies["age"]) for x in parts) / whole,
        reasons=rejected["reason"].value_counts().to_dict(),
        notes=[own_settings(text, "portfolio") for text in portfolio.notes],
        warnings=[f"{portfolio.name}: {text}" for text in warnings],
    )


def _on_extrapolation(parts: Sequence[ValuedPolicies], whole: float) -> Iterator[str]:
    young, old = [], []
    for part in parts:
        if part.drawn.totals:
            (first, last), age = part.life.graduated_ages, part.policies["age"]
            young.append(part.policies["value"][age < first])
            old.append(part.policies["value"][age >= last + 1])
    outside = {"younger than the data": young, "older than the graduated ages": old}
    for beyond, values in outside.items():
        if count := sum(map(len, values)):
            who = "policy is" if count == 1 else "policies are"
            share = sum(own.sum() for own in values) / whole
            yield (
                f"{count:,} {who} {beyond}, on extrapolated rates. That is {share:.1%} of the "
                "liability."
            )


def _on_risks(parts: Sequence[ValuedPolicies], has_clusters: bool) -> Iterator[str]:
    """Policies that do not have rates of their own, or whose values are cut short."""
    notes, unrated, outside = Counter[str](), 0, Counter[str]()
    for part in parts:
        policies, life = part.policies, part.life
        if "note" in policies:
            notes.update(labelled(life.group, note) for note in policies["note"] if note)
        if has_clusters and has_frailty(life.fit.model):
            unrated += policies["frailty"].isna().sum() if "frailty" in policies else len(policies)
        for name, values in life.profile.data.items():
            if COVARIATE + name in policies:
                within = policies[COVARIATE + name].between(values.min(), values.max())
                outside[name] += int((~within).sum())
    for note, count in notes.items():
        yield f"{note}, for want of deaths at that level: {counted(count, 'row')}."
    for name, count in (+outside).items():
        rows = counted(count, "row")
        yield f"{name} lies outside the study's data in {rows}, so its effect is extrapolated."
    if unrated:
        yield (
            f"No cluster that the study has rated is named in {counted(unrated, 'row')}. Each is "
            "valued as in epv.csv, for a cluster picked at random."
        )
    for end in sorted({part.held.end for part in parts if part.held.end}):
        yield f"The rates end at age {end}, and whoever reaches it is taken to die within the year."


def _on_pensions(parts: Sequence[ValuedPolicies], settings: PortfolioSettings) -> Iterator[str]:
    """Terms that rest on an assumption which the user may not have meant."""
    file, counts = settings.portfolio, Counter[str]()
    assert file is not None
    for part in parts:
        policies, terms = part.policies, part.held.book.policies
        has_spouse, is_paid = terms.married > 0, terms.deferment == 0
        is_undated = np.isnan(column(policies, "years_in_payment", np.nan))
        is_unsaid = np.isnan(column(policies, "in_payment", np.nan)) & (file.product is not None)
        has_no_start = column(policies, "start_age", file.start_age or -1) == (file.start_age or -1)
        first_age = part.life.data_ages[0] if part.drawn.totals else 0
        doubted = {
            _ASSUMED_DEFERRED: ~is_paid & is_unsaid & has_no_start,
            _UNDATED: is_paid & is_undated & (column(policies, "guarantee") > 0),
            _YOUNG_SPOUSE: has_spouse & (terms.spouse_age < first_age),
            _WIDE_GAP: has_spouse & (np.abs(terms.spouse_age - terms.age) > _WIDEST_GAP),
            _SAME_RATES: has_spouse
            & has_members_rates(policies, part.held.spouse_places == part.held.place),
        }
        counts.update({words: int(rows.sum()) for words, rows in doubted.items()})
    for words, count in (+counts).items():
        yield words.format(rows=counted(count, "row"))
    about_spouses = file.spouse_age, file.spouse_age_gap, file.spouse_sex, file.proportion_married
    if "spouse_age" not in parts[0].policies and any(x is not None for x in about_spouses):
        yield "No spouse's pension is valued, since no `portfolio.spouse_share` is given."


def _on_sexes(study: AuditedStudy, portfolio: Portfolio, group: Group) -> Iterator[str]:
    """A study that is split by sex gives no group the table or the scale of the other."""
    if set(group.values()) & set(SEXES):
        return
    for rates in (file_of(study.standard, group), file_of(study.scale, group)):
        if rates and rates.sex:
            other = SEXES[1 - SEXES.index(rates.sex)]
            if count := portfolio.sexes[other]:
                yield (
                    f"{rates.name} is for {rates.sex} lives, and is used for {other} lives too: "
                    f"{counted(count, 'row')}. Leave them out with `portfolio.where`, or add "
                    "`by: sex`."
                )
