"""What became of a study's rows, deaths and amounts, and whether too much was lost."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frailgrad.experience.read.refusals import flag

FATES = ("read", "used", "merged", "outside", "rejected")
TITLES = {
    "rows": "Rows",
    "deaths": "Deaths",
    "amounts": "Amounts of deaths",
    "amounts_exposed": "Amounts exposed",
}


@dataclass(frozen=True)
class Loss:
    """So much of `what` was `rejected`, of all that was `judged`."""

    what: str
    rejected: float
    judged: float

    def exceeds(self, limit: float) -> bool:
        """A share of exactly the limit is allowed, however the product is rounded."""
        return self.rejected > limit * self.judged * (1 + 1e-12)

    def sentence(self, limit: float, setting: str) -> str:
        return (
            f"{_figure(self.rejected)} of {_figure(self.judged)} {self.what} were rejected, more "
            f"than the {100 * limit:g}% that `{setting}` allows"
        )


def commonest_reasons(counts: Mapping[Any, int], first_place: str, first_reason: str) -> str:
    """Why rows were rejected, from `counts` that have the commonest reason first."""
    reasons = "; ".join(f"{reason} ({count:,})" for reason, count in list(counts.items())[:3])
    return f"{reasons}. The first is {first_place}: {first_reason}"


def way_on(losses: Iterable[Loss], setting: str) -> str:
    """How to go on without what was rejected, unless that is most of the data."""
    share = np.ceil(100 * max(loss.rejected / loss.judged for loss in losses if loss.judged)) / 100
    if share > 0.5:
        return " So many suggest that a column is misread: check the roles in `columns`."
    return f" Mend those rows, or go on without them: {flag(setting, f'{share:g}')}."


def reconciled(counts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Read = used + merged + outside + rejected. Each term is counted, and none is a remainder."""
    every = list(counts)
    sums = {fate: float(sum(count.get(fate, 0) for count in every)) for fate in FATES}
    if not np.isclose(sums["read"], sum(sums[fate] for fate in FATES[1:]), rtol=1e-9):
        raise AssertionError(f"the counts do not reconcile: {sums}")
    return {fate: int(total) if total.is_integer() else total for fate, total in sums.items()}


def losses_in(summary: Mapping[str, Any]) -> list[Loss]:
    """Rows outside the study must not dilute the faults of those inside."""
    rows = summary["rows"]
    others = (Loss(what, *sizes) for what, sizes in summary.get("losses", {}).items())
    return [Loss("rows", rows["rejected"], rows["read"] - summary["rows_not_selected"]), *others]


def reconciliation_lines(summary: Mapping[str, Any]) -> list[str]:
    lines = []
    for what in filter(summary.get, TITLES):
        counts = {fate: _figure(count) for fate, count in summary[what].items()}
        merged = f" + {counts['merged']} merged" if summary[what]["merged"] else ""
        lines.append(
            f"{TITLES[what]}: {counts['read']} read = {counts['used']} used{merged} + "
            f"{counts['outside']} outside the study + {counts['rejected']} rejected."
        )
    return lines + changed_lines(summary)


def changed_lines(summary: Mapping[str, Any]) -> list[str]:
    """How many lives changed between extracts, if any did."""
    counts = dict(summary.get("changed", {}))
    if not counts:
        return []
    lives = counts.pop("lives")
    each = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return [
        f"Lives that changed: {lives:,} ({each}). Each stretch of exposure takes what was known at "
        "its start."
    ]


def _figure(count: float) -> str:
    return f"{count:,.0f}" if abs(count) >= 1e8 else f"{count:,.10g}"
