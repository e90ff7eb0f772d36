"""Where the best law parts from the default graduation, in words."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells

_APART = 0.05
_MOST_STRETCHES = 4
_OUTCOMES = {"accepted": "is accepted", "rejected": "is rejected", "too_thin": "cannot be judged"}


@np.errstate(all="ignore")
def beside_law(name: str, outcome: str, cells: Cells, law: Array, auto: Array) -> str:
    """`law` and `auto` are their rates in the cells, and `outcome` is that of the law's audit."""
    seen = cells.exposure > 0
    gaps, first, last = (law / auto - 1)[seen], cells.age[seen], (cells.age + cells.width - 1)[seen]
    side = np.sign(gaps) * (np.abs(gaps) > _APART)
    runs = np.split(np.arange(len(side)), np.flatnonzero(np.diff(side)) + 1)
    runs = [run for run in runs if abs(side[run[0]]) == 1]
    opening = f"The best law, {name}, {_OUTCOMES[outcome]} by the audit."
    if not runs:
        return f"{opening} Its rates are within {_APART:.0%} of the average's at every age."

    def worst(run: Array) -> float:
        return float(gaps[run][np.argmax(np.abs(gaps[run]))])

    runs.sort(key=lambda run: -abs(np.log1p(worst(run))))
    parts = []
    for run in sorted(runs[:_MOST_STRETCHES], key=min):
        start, end, gap = first[run[0]], max(last[run[-1]], first[run[-1]]), worst(run)
        ages = f"age {start:g}" if start == end else f"ages {start:g}-{end:g}"
        size = f"up to {abs(gap):.0%}" if len(run) > 1 else f"{abs(gap):.0%}"
        parts.append(f"{size} {'higher' if gap > 0 else 'lower'} at {ages}")
    text = f"{opening} Against the average's, its rates are {', '.join(parts)}."
    if len(runs) > _MOST_STRETCHES:
        return f"{text} Those are the widest gaps."
    if (side == 0).any():
        return f"{text} Elsewhere they are within {_APART:.0%}."
    return text
