"""The 2022 paper's conclusions, each judged twice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.fitting.result import Parameter
from frailgrad.intervals import Z95
from frailgrad.models.joint import LIVES, JointModel
from frailgrad.papers.joint_life_2022.pricing import Pricing
from frailgrad.papers.joint_life_2022.refit import JointRefit
from frailgrad.papers.joint_life_2022.sample import CHOSEN, NAMES, Sample
from frailgrad.papers.paper import heading
from frailgrad.papers.verdicts import (
    AIC_TIE,
    FAILS,
    HOLDS,
    MATERIAL,
    TIE,
    UNKNOWN,
    Conclusion,
    Verdict,
    clear_gap,
    has_least_criterion,
    least_aic,
    outcome,
)
from frailgrad.study.records import ACCEPTED, REJECTED
from frailgrad.valuation.couples import Couple

_LEVEL = 0.05
_NEEDS_COUPLES = Verdict(
    UNKNOWN,
    "A refit needs the couples, which were never published. Simulated ones are no evidence, since "
    "they are drawn from this law.",
)
_CLAIMS = {
    "Assuming independence misprices annuities on two lives.": "section 5",
    "Independence overvalues the annuity at first, and undervalues it later.": "sections 4.2 and 5",
    "Dependence lowers joint survival at first, and raises it later.": "abstract and section 4.1",
    "Under positive stable frailty the relative risk varies with time.": "abstract and section 5",
}


def on_dependence(pricing: Pricing, refit: JointRefit, index: Parameter | None) -> list[Conclusion]:
    """`index` is the paper's, if it was estimated from couples."""
    own, second = _on_its_own_terms(pricing, refit.ages), _once_refitted(refit, pricing.times)
    if index and not 1 - index.estimate > Z95 * index.se:
        error = "" if np.isnan(index.se) else f", with a standard error of {index.se:.3f}"
        evidence = (
            f"The index is {index.estimate:.3f}{error}. Independent lives have an index of 1."
        )
        own = [Verdict(TIE, evidence)] * len(own)
    return [
        Conclusion(claim, where, first, other)
        for (claim, where), first, other in zip(_CLAIMS.items(), own, second, strict=True)
    ]


def _on_its_own_terms(pricing: Pricing, ages: list[tuple[float, float]]) -> list[Verdict]:
    independent, dependent = (pricing.premiums.iloc[:, column] for column in (0, 1))
    gaps = (independent - dependent) / independent[0]
    stated = (
        "As a share of the premium at time 0, independence (equation 3 in place of 2) changes the "
        f"premium by {gaps[0]:+.2%} at time 0, by {gaps.min():+.1%} at t = {gaps.idxmin()} and by "
        f"{gaps.max():+.1%} at t = {gaps.idxmax()}."
    )
    joint = pricing.survival.loc[pricing.times]
    return [
        Verdict(outcome(gaps.abs()), stated),
        Verdict(_reverses(gaps), stated),
        _crossing(joint["equation_15"] / joint["independent"] - 1, "equation 15"),
        _risk_varies(pricing.equation_15, ages),
    ]


def _once_refitted(refit: JointRefit, times: pd.Index) -> list[Verdict]:
    model = f"The model is {refit.name}."
    if not refit.is_dependent:
        evidence = f"No fit with dependence leads it by {AIC_TIE} in AIC."
        return [Verdict(TIE, f"{model} {evidence}")] * len(_CLAIMS)
    rows, ages = refit.last_survivor, refit.ages
    gaps, errors = rows["gap"], rows["error"]
    prices = (
        f"{model} Separate laws for the two lives change the last-survivor annuity by "
        f"{gaps.iloc[0]:+.1%} for a couple alive at {_both(ages[0])}"
    )
    if len(ages) > 1:
        prices += (
            f", and by {gaps.iloc[-1]:+.1%} at {_both(ages[-1])}. The most is "
            f"{gaps.abs().max():.1%}"
        )
    if refit.draws:
        prices += (
            f", where the value's sampling error is {Z95 * errors.iloc[gaps.abs().argmax()]:.1%}"
        )
    couple, years = Couple.aged(refit.model, (0, 0)), times.to_numpy(float)
    with np.errstate(all="ignore"):
        gains = couple.both.survival(years) / couple.independent.both.survival(years) - 1
    return [
        Verdict(outcome(gaps.abs(), errors=errors), f"{prices}."),
        Verdict(_reverses(gaps, errors), f"{prices}."),
        _crossing(pd.Series(gains, times), "the joint survival").adding(
            f"{model} With each life's own survival kept, no shared frailty can lower it."
        ),
        _risk_varies_once_refitted(refit),
    ]


def _risk_varies_once_refitted(refit: JointRefit) -> Verdict:
    found = _risk_varies(refit.model, refit.ages).adding(f"The model is {refit.name}.")
    if not refit.fits:
        return found
    aics = {
        "positive stable frailty": refit.least_aic("positive_stable"),
        "gamma, whose relative risk is constant": refit.least_aic("gamma"),
    }
    better = has_least_criterion(aics, "The AIC")
    return found.adding(better.evidence) if better.outcome == HOLDS else better


def chosen_is_best(table_1: pd.DataFrame, yours: Sample | None) -> Conclusion:
    """`table_1` has the `aic` and `p_d` of each baseline and life in turn."""
    claim = "The generalized exponential fits better than the two weighted laws."
    where = "At the posterior means" if yours else "As printed"
    own = _beats_the_others(table_1["aic"].where(table_1["p_d"] >= 0), where)
    if unsound := (table_1["p_d"] < 0).sum():
        own = own.adding(f"pD is negative in {unsound} of the rows, whose criteria decide nothing.")
    if not yours:
        return Conclusion(claim, "section 5", own, _NEEDS_COUPLES)
    maxima = pd.Series([least_aic(fit) for fit in yours.maxima.values()])
    return Conclusion(claim, "section 5", own, _beats_the_others(maxima, "At the maxima"))


def _beats_the_others(aics: pd.Series, where: str) -> Verdict:
    verdicts, leads = [], []
    for life in LIVES:
        own = aics.iloc[life :: len(LIVES)].set_axis(list(map(heading, NAMES)))
        verdicts.append(has_least_criterion(own.to_dict(), "").outcome)
        if np.isfinite(lead := own.iloc[1:].min() - own.iloc[0]):
            side = "above" if lead > 0 else "below"
            rival, whose = own.iloc[1:].idxmin(), ("first", "second")[life]
            leads.append(
                f"for the {whose} life the {rival}'s AIC is {abs(lead):,.0f} {side} its own"
            )
    found = min(verdicts, key=[FAILS, UNKNOWN, TIE, HOLDS].index)
    return Verdict(found, f"{where}, {', and '.join(leads)}." if leads else "")


def chosen_fits(table_2: pd.DataFrame, yours: Sample | None) -> Conclusion:
    least = table_2.filter(like="p_value", axis=0).min(axis=None)
    own = Verdict(
        HOLDS if least >= _LEVEL else FAILS,
        f"The least p-value of the paper's four tests is {least:.3g}, and the level is {_LEVEL}.",
    )
    standard = chosen_margins(yours) if yours else _NEEDS_COUPLES
    claim = "The generalized exponential fits the data."
    return Conclusion(claim, "sections 3.3 and 5", own, standard)


def chosen_margins(sample: Sample) -> Verdict:
    """What the standard tests make of the paper's law, for both lives."""
    tests = sample.standard_tests[sample.standard_tests["baseline"] == CHOSEN]
    outcomes = set(tests["verdict"])
    found = FAILS if REJECTED in outcomes else HOLDS if outcomes == {ACCEPTED} else UNKNOWN
    verdicts = [
        f"{row.verdict.replace('_', ' ')} for the {row.life} lives"
        + ("" if np.isnan(row.df) else f" (chi-square {row.statistic:,.1f} on {row.df:g} df)")
        for row in tests.itertuples()
    ]
    return Verdict(found, f"By standard tests it is {' and '.join(verdicts)}.")


def _risk_varies(model: JointModel, ages: list[tuple[float, float]]) -> Verdict:
    first, last = ages[0], ages[-1] if len(ages) > 1 else (ages[0][0] + 10, ages[0][1] + 10)
    young, old = (float(model.relative_risk(pair)) for pair in (first, last))
    return Verdict(
        outcome(abs(young / old - 1)),
        f"A(x, y) is {young:,.2f} at ages {_both(first)}, and {old:,.2f} at {_both(last)}.",
    )


def _reverses(leads: pd.Series, errors: pd.Series | float = 0.0) -> str:
    """Whether the first lead that is more than a tie is above 0, and the last is below."""
    clear = leads[leads.abs() >= clear_gap(errors)]
    if clear.empty:
        return TIE
    return HOLDS if clear.iloc[0] > 0 > clear.iloc[-1] else FAILS


def _crossing(gains: pd.Series, subject: str) -> Verdict:
    sides = {"below": gains.index[gains <= -MATERIAL], "above": gains.index[gains >= MATERIAL]}
    below, above = (
        f"{side} it at t = {times[0]} to {times[-1]}" if len(times) else f"never {side} it"
        for side, times in sides.items()
    )
    evidence = f"Against the independent curve, {subject} is {below}, and {above}."
    return Verdict(_reverses(-gains), evidence)


def _both(ages: tuple[float, float]) -> str:
    return f"{ages[0]:g} and {ages[1]:g}"
