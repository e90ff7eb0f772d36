"""From the tests to an outcome, and to plain words on what is wrong, where, and what to try."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from frailgrad.audit.axis_findings import axis_remarks
from frailgrad.audit.battery import ENOUGH_EXPECTED, TESTS, Result
from frailgrad.audit.evidence import Evidence, Outcome, closeness
from frailgrad.audit.headlines import headline, is_small, typical_gap
from frailgrad.audit.stretches import Stretch, spikes, worst_stretches
from frailgrad.audit.words import FAULTS, test_words
from frailgrad.printing import counted, p_in_words

_TOO_CLOSE = 0.999
_NOT_COUNTED = " Patterns in such small deviations mean nothing, so their tests are not counted."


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
    opening = f"{headline(evidence)} {evidence.left_out}".rstrip()
    return Verdict(evidence.outcome, opening, findings, advice)


def _best_is_bad(evidence: Evidence, best_of: int) -> Iterator[_Remark]:
    if best_of > 1 and evidence.rejected_by_age:
        yield _Remark(
            f"This is the best of the {best_of} models that the `select` rule compared, and it "
            "still does not fit."
        )


def _where(evidence: Evidence) -> Iterator[_Remark]:
    if not evidence.failed(*TESTS, "smoothness"):
        return
    worst = worst_stretches(evidence.groups, evidence.settings.significance)
    for stretch in worst:
        yield _Remark(f"The rates are too {'low' if stretch.excess > 0 else 'high'} at {stretch}.")
    if any(stretch.is_infancy for stretch in worst):
        yield _Remark(
            advice="Mortality in infancy is far above that of childhood, and most laws have no "
            "term for it. Use `select: auto`, siler or heligman_pollard, or start `ages` at 1."
        )
    abrupt = [spike.ages for spike in _spikes(evidence) if not spike.is_infancy]
    if abrupt:
        check = (
            f"Check the records at {abrupt[0]}. So abrupt a departure often comes from "
            "heaped ages, duplicate policies, selection or one birth cohort, which a smooth law "
            "cannot follow."
        )
        yield _Remark(advice=check)


def _spikes(evidence: Evidence) -> list[Stretch]:
    return spikes(evidence.groups, evidence.settings.significance)


def _failures(evidence: Evidence) -> Iterator[_Remark]:
    for fault, names in FAULTS.items():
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
        remedies = [f"{flexible} (`baselines: all`)", "Whittaker-Henderson"]
    if evidence.rejected_by_age and not evidence.only_scatter:
        others = f"{', '.join(remedies)}, or " if remedies else ""
        yield _Remark(advice=f"Try {others}a narrower range of ages.")


def _size(evidence: Evidence) -> Iterator[_Remark]:
    total = evidence.groups.total()
    if total.expected[0] > 0:
        ages = "the ages tested" if evidence.left_out else "all ages"
        yield _Remark(f"Over {ages} there are {Stretch(total, 0).deaths}.")
    if evidence.outcome == "rejected" and is_small(evidence):
        yield _Remark(
            f"Actual deaths are typically only {typical_gap(evidence):.1%} from expected. "
            "With so many deaths, the tests detect even small errors.",
            advice="Judge by actual over expected in the age bands whether this error matters.",
        )
    if closeness(evidence.results["chi_square"]) > _TOO_CLOSE:
        yield _Remark(
            "The rates follow the data more closely than chance allows."
            + (_NOT_COUNTED if evidence.meaningless else ""),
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
                advice="Merge each life's policies, or set `overdispersion: estimate`.",
            )
        else:
            yield _Remark(finding)


def _limits(evidence: Evidence) -> Iterator[_Remark]:
    if thin := int(np.sum(evidence.groups.expected < ENOUGH_EXPECTED)):
        finding = f"Few deaths are expected in {counted(thin, 'age group')}, so p-values are rough."
        yield _Remark(finding)
    if skipped := [n for n, result in evidence.results.items() if result.note.startswith("not")]:
        yield _Remark(f"These data do not allow: {', '.join(map(test_words, skipped))}.")
    if evidence.outcome == "too_thin" and not evidence.few_deaths:
        yield _Remark(advice="Give more ages, or narrower bands.")
    elif evidence.outcome == "too_thin":
        instead = ", or rate a standard table instead of fitting" if evidence.n_parameters else ""
        yield _Remark(advice=f"Pool more years or groups{instead}.")


def _detail(name: str, result: Result) -> str:
    note = result.note.partition(";")[0]
    if math.isnan(result.p_value):
        return f"{test_words(name)} ({note})"
    return f"{test_words(name)} ({note}, {p_in_words(result.p_value)})"
