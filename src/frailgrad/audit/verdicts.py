"""From the tests to an outcome, and to plain words on what is wrong, where, and what to try."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from frailgrad.arrays import Array
from frailgrad.audit.axis_findings import axis_remarks, leading, meaning, years_apart_in_words
from frailgrad.audit.battery import ENOUGH_EXPECTED, TESTS, Result
from frailgrad.audit.deviations import Deviations
from frailgrad.audit.evidence import Evidence, Outcome
from frailgrad.printing import p_in_words

_MOST_STRETCHES = 4
_SMALL_IN_A_STRETCH = 0.1
_TOO_CLOSE = 0.999

_MEANINGS = {
    "the deviations are larger than chance explains": ("chi_square", "deviance"),
    "the deviations are not spread as chance would spread them": ("standardised_deviations",),
    "the deviations lean to one side": ("signs", "cumulative_deviations"),
    "the rates stay too high or too low over stretches of age": (
        "runs",
        "grouping_of_signs",
        "serial_correlation",
        "kolmogorov_smirnov",
    ),
    "the rates do not progress smoothly": ("smoothness",),
}


@dataclass(frozen=True)
class Verdict:
    """The outcome of an audit, what it found, and what to try.

    Args:
        outcome: `accepted`, `rejected` or `too_thin`.
        headline: The outcome in a sentence or two.
        findings: Where and how the graduation departs from the deaths.
        advice: What to try next.
    """

    outcome: Outcome
    headline: str
    findings: tuple[str, ...]
    advice: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """The verdict as JSON takes it."""
        return asdict(self) | {"findings": list(self.findings), "advice": list(self.advice)}

    def __str__(self) -> str:
        lines = [self.headline, *(f"- {finding}" for finding in self.findings)]
        if self.advice:
            lines += ["What to try:", *(f"- {advice}" for advice in self.advice)]
        return "\n".join(lines)


class _Remark(NamedTuple):
    finding: str = ""
    advice: str = ""


def verdict_on(
    evidence: Evidence, best_of: int, remedies: Sequence[str] | None, independent: bool
) -> Verdict:
    remarks = [
        *map(_Remark._make, axis_remarks(evidence, independent)),
        *_best_is_bad(evidence, best_of),
        *_where(evidence),
        *_failures(evidence),
        *_remedies(evidence, remedies),
        *_size(evidence),
        *_dispersion(evidence),
        *_limits(evidence),
    ]
    findings = tuple(remark.finding for remark in remarks if remark.finding)
    advice = tuple(dict.fromkeys(remark.advice for remark in remarks if remark.advice))
    headline = f"{_headline(evidence)} {evidence.left_out}".rstrip()
    return Verdict(evidence.outcome, headline, findings, advice)


def _headline(evidence: Evidence) -> str:
    groups, failed = evidence.groups, len(evidence.failed())
    run = sum(result.passed is not None for result in evidence.results.values())
    tally = f"{failed} of {run} tests {'fails' if failed == 1 else 'fail'}"
    if evidence.outcome == "too_thin" and not evidence.few_deaths and evidence.n_parameters:
        return (
            f"Too thin to tell: the graduation takes {evidence.n_parameters:.3g} degrees of "
            f"freedom from {_count(len(groups), 'age group')}, which leaves too few to test it."
        )
    if evidence.outcome == "too_thin":
        deaths = _count(round(groups.actual.sum()), "death")
        deaths = (
            f"claims that weigh as much as {deaths} of equal amounts," if groups.unit else deaths
        )
        return (
            f"Too thin to tell: with {deaths} in "
            f"{_count(len(groups), 'age group')}, the tests would miss even a large error."
        )
    if evidence.outcome == "accepted":
        if failed:
            return f"Accepted, with reservations: {tally}, but not by enough to reject it."
        return f"Accepted: the graduation passes all {run} tests that could be run."
    opening = "Rejected, though the misfit is small" if _is_small(evidence) else "Rejected"
    sentences = [f"{opening}: {tally}."]
    if evidence.rejected_by_age and (worst := _worst_stretches(evidence)):
        stretches, row = worst[0]
        sentences.append(f"The fit is worst at {_describe(stretches, row)}.")
    sentences += [f"{meaning(test)}." for test in leading(evidence.departures)[:2]]
    if evidence.years_apart:
        sentences.append(f"{years_apart_in_words(evidence)[:-1]} (`shock_years`).")
    if evidence.only_scatter:
        sentences.append("It is not rejected if over-dispersion is allowed for.")
    return " ".join(sentences)


def _best_is_bad(evidence: Evidence, best_of: int) -> Iterator[_Remark]:
    if best_of > 1 and evidence.rejected_by_age:
        yield _Remark(
            f"This is the best of the {best_of} models that the `select` rule compared, and it "
            "still does not fit."
        )


def _where(evidence: Evidence) -> Iterator[_Remark]:
    if not evidence.failed(*TESTS, "smoothness"):
        return
    for stretches, row in _worst_stretches(evidence):
        too_low = stretches.actual[row] > stretches.expected[row]
        yield _Remark(
            f"The rates are too {'low' if too_low else 'high'} at {_describe(stretches, row)}."
        )
    if any(_is_infancy(stretches, row) for stretches, row in _worst_stretches(evidence)):
        yield _Remark(
            advice="Mortality in infancy is far above that of childhood, and most laws have no "
            "term for it. Use `select: auto`, siler or heligman_pollard, or start `ages` at 1."
        )
    spikes = [
        _ages(stretches, row)
        for stretches, row in _spikes(evidence)
        if not _is_infancy(stretches, row)
    ]
    if spikes:
        check = (
            f"Check the records at {spikes[0]}. So abrupt a departure often comes from "
            "heaped ages, duplicate policies, selection or one birth cohort, which a smooth law "
            "cannot follow."
        )
        yield _Remark(advice=check)


def _is_infancy(stretches: Deviations, row: int) -> bool:
    """Whether a stretch from birth has several times the deaths that are expected."""
    return bool(stretches.first[row] == 0 and stretches.actual[row] > 2 * stretches.expected[row])


def _failures(evidence: Evidence) -> Iterator[_Remark]:
    for fault, names in _MEANINGS.items():
        if failed := evidence.failed(*names):
            details = "; ".join(_detail(name, evidence.results[name]) for name in failed)
            yield _Remark(f"{fault.capitalize()}. Failed: {details}.")
    if evidence.failed("smoothness") and not evidence.n_parameters:
        yield _Remark(
            advice="Smooth the rates more, or give them to more digits, before pricing on them."
        )
    if evidence.level_is_the_main_fault and not _spikes(evidence):
        total = evidence.groups.total()
        ratio = total.actual[0] / total.expected[0]
        yield _Remark(
            advice=f"The level is the main fault: multiply the rates by {ratio:.3f} and test again."
        )


def _remedies(evidence: Evidence, remedies: Sequence[str] | None) -> Iterator[_Remark]:
    if remedies is None:
        flexible = "a more flexible law" if evidence.n_parameters else "a law fitted to these data"
        remedies = [f"{flexible} (baselines: all)", "Whittaker-Henderson"]
    if evidence.rejected_by_age and not evidence.only_scatter:
        others = f"{', '.join(remedies)}, or " if remedies else ""
        yield _Remark(advice=f"Try {others}a narrower range of ages.")


def _size(evidence: Evidence) -> Iterator[_Remark]:
    total = evidence.groups.total()
    if total.expected[0] > 0:
        ages = "the ages tested" if evidence.left_out else "all ages"
        yield _Remark(f"Over {ages} there are {_deaths(total, 0)}.")
    if evidence.outcome == "rejected" and _is_small(evidence):
        yield _Remark(
            f"Actual deaths are typically only {_typical_gap(evidence):.1%} from expected. "
            "With so many deaths, the tests detect even small errors.",
            advice="Judge by actual over expected in the age bands whether this error matters.",
        )
    if evidence.results["chi_square"].p_value > _TOO_CLOSE:
        yield _Remark(
            "The rates follow the data more closely than chance allows.",
            advice="Check that the data were not smoothed already, and that the number of fitted "
            "parameters is not understated.",
        )


def _dispersion(evidence: Evidence) -> Iterator[_Remark]:
    allowed, estimate = evidence.groups.dispersion, evidence.estimated_dispersion
    rejected = evidence.outcome == "rejected"
    if allowed > 1:
        finding = f"The tests allow for {allowed:.2f} times the variance of chance alone."
        if not rejected and evidence.rejected_with(1):
            yield _Remark(
                f"{finding} Without that allowance the graduation is rejected.",
                advice="Make sure that the extra variance has a cause, such as duplicate policies.",
            )
        else:
            yield _Remark(finding)
    elif evidence.overdispersed:
        finding = (
            f"From one age to the next, deaths vary {estimate:.1f} times as much as chance "
            "explains. Duplicate policies cause this, and so do differences between birth cohorts."
        )
        if rejected and not evidence.only_scatter:
            yield _Remark(f"{finding} Allowing for that, the graduation is still rejected.")
        elif rejected:
            yield _Remark(
                f"{finding} Allowing for that, the graduation is not rejected.",
                advice="Merge each life's policies, or set overdispersion: estimate.",
            )
        else:
            yield _Remark(finding)


def _limits(evidence: Evidence) -> Iterator[_Remark]:
    if thin := int(np.sum(evidence.groups.expected < ENOUGH_EXPECTED)):
        finding = f"Few deaths are expected in {_count(thin, 'age group')}, so p-values are rough."
        yield _Remark(finding)
    if skipped := [n for n, result in evidence.results.items() if result.note.startswith("not")]:
        yield _Remark(f"These data do not allow: {', '.join(skipped)}.")
    if evidence.outcome == "too_thin" and not evidence.few_deaths:
        yield _Remark(advice="Give more ages, or narrower bands.")
    elif evidence.outcome == "too_thin":
        instead = ", or rate a standard table instead of fitting" if evidence.n_parameters else ""
        yield _Remark(advice=f"Pool more years or groups{instead}.")


def _is_small(evidence: Evidence) -> bool:
    """Whether the misfit, with chance counted in, is small overall and large nowhere."""
    return _typical_gap(evidence) < evidence.settings.small_misfit and all(
        abs(stretches.actual[row] - stretches.expected[row])
        < _SMALL_IN_A_STRETCH * stretches.expected[row]
        for stretches, row in _worst_stretches(evidence)
    )


def _typical_gap(evidence: Evidence) -> float:
    """The root mean square of A/E - 1, weighted by expected deaths, on the worst axis."""
    groups, others = evidence.groups, [test.gap for test in evidence.departures]
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (groups.actual - groups.expected) ** 2 / groups.expected
        return max([math.sqrt(np.nansum(squares) / groups.expected.sum()), *others])


def _worst_stretches(evidence: Evidence) -> list[tuple[Deviations, int]]:
    """The spikes, then the runs of one sign elsewhere that chance does not explain, worst first."""
    groups, spikes = evidence.groups, _spikes(evidence)
    sign = np.sign(groups.z)
    for stretches, row in spikes:
        sign[(groups.first >= stretches.first[row]) & (groups.last <= stretches.last[row])] = 0
    found = spikes + _stretches(evidence, sign)
    return sorted(found, key=lambda place: -abs(place[0].z[place[1]]))[:_MOST_STRETCHES]


def _spikes(evidence: Evidence) -> list[tuple[Deviations, int]]:
    """The few ages, if any, whose deviations dwarf all the others."""
    z = evidence.groups.z
    outstanding = np.abs(z) >= np.abs(z).max() / 2
    if outstanding.sum() > min(3, len(z) / 4):
        return []
    return _stretches(evidence, np.sign(z) * outstanding)


def _stretches(evidence: Evidence, sign: Array) -> list[tuple[Deviations, int]]:
    """Runs of equal, non-zero `sign` that stand out even as the worst of so many ages."""
    starts = np.flatnonzero(np.diff(sign, prepend=2))
    merged = evidence.groups.merged(starts)
    clear = merged.p_values < evidence.settings.significance / len(evidence.groups)
    rows = np.flatnonzero(clear & (sign[starts] != 0)).tolist()
    return [(merged, row) for row in sorted(rows, key=lambda row: -abs(merged.z[row]))]


def _describe(stretches: Deviations, row: int) -> str:
    return f"{_ages(stretches, row)}, with {_deaths(stretches, row)}"


def _ages(stretches: Deviations, row: int) -> str:
    return (
        f"{'age' if stretches.first[row] == stretches.last[row] else 'ages'} {stretches.label(row)}"
    )


def _deaths(stretches: Deviations, row: int) -> str:
    actual, expected = stretches.actual[row], stretches.expected[row]
    ratio = f" ({actual / expected:.0%})" if expected > 0 else ""
    return stretches.in_words(row) + ratio


def _detail(name: str, result: Result) -> str:
    note = result.note.partition(";")[0]
    if math.isnan(result.p_value):
        return f"{name} ({note})"
    return f"{name} ({note}, {p_in_words(result.p_value)})"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
