"""How much of a paper is regenerated: by table and figure, and by printed number."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from frailgrad.papers.ledger import STATUSES
from frailgrad.papers.paper import Paper, Plot, Tabulation

EXHIBIT_STATUSES = {
    "reproduced": "Every number in it is reproduced.",
    "explained": "Every number in it is matched, but some need a departure.",
    "differs": "At least one number in it differs.",
    "unavailable": "Some or all of it needs data or parameters that the paper does not print.",
    "redrawn": "It is made again from the paper's parameters or formulas. It prints no numbers, "
    "and we have not seen the images, so nothing was compared.",
}
_WEAKEST_FIRST = ("differs", "unavailable", "explained", "reproduced")


def exhibits(paper: Paper, rows: pd.DataFrame) -> dict[str, str]:
    """The status of each table and figure of the paper: that of its weakest printed number."""
    found = {}
    for part in paper.published:
        if isinstance(part, Tabulation | Plot):
            name = re.sub("-(bgr|trace)$", "", part.name)
            statuses = set(rows.loc[rows["item"] == name, "status"])
            statuses |= {"unavailable"} if name in paper.stand_ins else set()
            found[name] = next((s for s in _WEAKEST_FIRST if s in statuses), "redrawn")
    return found


def counts(paper: Paper, rows: pd.DataFrame) -> dict[str, Any]:
    """The counts in a paper's summary.json."""
    each, status = exhibits(paper, rows), rows["status"]
    return {
        "counts": {name: int((status == name).sum()) for name in STATUSES},
        "solved": int(rows["solved"].sum()),
        "reproduced_with_frailty": int(rows.loc[status == "reproduced", "frailty"].sum()),
        "exhibits": each,
        "exhibit_counts": {name: list(each.values()).count(name) for name in EXHIBIT_STATUSES},
    }
