"""A verdict in a sentence or two: the outcome, and then the largest findings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.audit.axis_findings import leading, meaning, years_apart_in_words
from frailgrad.audit.battery import TESTS
from frailgrad.audit.evidence import Evidence
from frailgrad.audit.stretches import Stretch, worst_stretches
from frailgrad.audit.words import FAULTS
from frailgrad.printing import counted

_MOST_FINDINGS = 3
_SMALL_IN_A_STRETCH = 0.1


@dataclass(frozen=True)
class _Finding:
    """A sentence without its full stop. Its `size` is the deaths that it puts out of place."""

    words: str
    size: float


def headline(evidence: Evidence) -> str:
    if evidence.outcome == "too_thin":
        return _too_thin(evidence)
    failed = len(evidence.failed())
    run = sum(evidence.counts(name) for name in evidence.results)
    if evidence.outcome == "accepted" and not failed:
        return f"Accepted: the graduation passes all {run} tests that could be run."
    tally = f"{failed} of {run} tests {'fails' if failed == 1 else 'fail'}"
    first, *others = _largest_first(evidence)
    first = first[0].lower() + first[1:]
    if evidence.outcome == "accepted":
        return f"Accepted, with reservations: {first}. {tally}, but not by enough to reject it."
    opening = "Rejected, though the misfit is small" if is_small(evidence) else "Rejected"
    sentences = [f"{opening}: {first}.", *(f"{words}." for words in others)]
    if evidence.years_apart:
        sentences.append(f"{years_apart_in_words(evidence)[:-1]} (`shock_years`).")
    sentences.append(f"{tally}.")
    if evidence.only_scatter:
        sentences.append("It is not rejected if over-dispersion is allowed for.")
    return " ".join(sentences)


def _too_thin(evidence: Evidence) -> str:
    groups = evidence.groups
    if not evidence.few_deaths and evidence.n_parameters:
        return (
            f"Too thin to tell: the graduation takes {evidence.n_parameters:.3g} degrees of "
            f"freedom from {counted(len(groups), 'age group')}, which leaves too few to test it."
        )
    deaths = counted(round(groups.actual.sum()), "death")
    if groups.unit:
        deaths = f"claims that weigh as much as {deaths} of equal amounts,"
    return (
        f"Too thin to tell: with {deaths} in {counted(len(groups), 'age group')}, the tests would "
        "miss even a large error."
    )


def _largest_first(evidence: Evidence) -> list[str]:
    """Of what rejects the graduation. If nothing does, of what fails."""
    decisive = evidence.rejecting or evidence.failed()
    findings = list(_by_age(evidence)) if any(name in TESTS for name in decisive) else []
    deaths = evidence.groups.actual.sum()
    for test in leading([test for test in evidence.axes if test.name in decisive]):
        findings.append(_Finding(meaning(test), test.misplaced * deaths))
    findings.sort(key=lambda finding: -finding.size)
    if findings:
        return [finding.words for finding in findings[:_MOST_FINDINGS]]
    clearest = min(decisive, key=lambda name: np.nan_to_num(evidence.results[name].p_value, nan=1))
    return [next(fault for fault, names in FAULTS.items() if clearest in names)]


def _by_age(evidence: Evidence) -> Iterator[_Finding]:
    """The level, if it is wrong, and the stretch of ages that the level does not explain."""
    groups, significance = evidence.groups, evidence.settings.significance
    whole = Stretch(groups.total(), 0)
    if not (evidence.failed("cumulative_deviations") and whole.expected > 0):
        for worst in worst_stretches(groups, significance)[:1]:
            yield _Finding(f"The fit is worst at {worst}", abs(worst.excess))
        return
    ratio, excess = whole.actual / whole.expected, whole.excess
    levelled = replace(groups, expected=ratio * groups.expected, variance=ratio * groups.variance)
    for worst in worst_stretches(levelled, significance)[:1] if ratio else ():
        yield _Finding(f"The shape is worst at {worst.among(groups)}", abs(worst.excess))
        if worst.excess * excess > 0:
            excess = max(abs(excess) - abs(worst.excess), 0)
    what = "Claims" if groups.unit else "Deaths"
    words = f"{what} are {ratio:.1%} of those expected overall ({whole.merged.in_words(0)})"
    yield _Finding(words.replace(" expected)", ")"), abs(excess))


def is_small(evidence: Evidence) -> bool:
    """Whether the misfit, with chance counted in, is small overall and large nowhere."""
    stretches = worst_stretches(evidence.groups, evidence.settings.significance)
    return typical_gap(evidence) < evidence.settings.small_misfit and all(
        abs(stretch.excess) < _SMALL_IN_A_STRETCH * stretch.expected for stretch in stretches
    )


def typical_gap(evidence: Evidence) -> float:
    """The root mean square of A/E - 1, weighted by expected deaths, on the worst axis."""
    groups, others = evidence.groups, [test.gap for test in evidence.departures]
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (groups.actual - groups.expected) ** 2 / groups.expected
        return max([math.sqrt(np.nansum(squares) / groups.expected.sum()), *others])
