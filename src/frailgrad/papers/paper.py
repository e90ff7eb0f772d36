"""What recomputing a paper yields. Figures are drawn only when it is published."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from frailgrad.files import Content
from frailgrad.papers.ledger import Attempt, Unavailable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Tabulation:
    """A table, written as `name`.csv and `name`.tex. A named index becomes its first column.

    If `name` is a printed item, the page shows printed beside computed. `formats` maps a column to
    a format such as `.5f`, and `headings` to the heading that readers see.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)

    @property
    def flat(self) -> pd.DataFrame:
        return self.frame.reset_index(drop=self.frame.index.name is None)


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure, written as `name`.png and `name`.pdf."""

    name: str
    caption: str
    draw: Callable[[], Figure]


Part = str | Tabulation | Plot
"""A paragraph, a table or a figure."""


@dataclass(frozen=True)
class Conclusion:
    """A claim of the paper's in our words, whether it `holds` (None: cannot be told), and why."""

    claim: str
    holds: bool | None
    evidence: str

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return "cannot be told"
        return "holds" if self.holds else "does not hold"


@dataclass(frozen=True, eq=False, kw_only=True)
class Paper:
    """A paper recomputed.

    `findings` are the few sentences that a reader most needs, and `data` says what it was computed
    from. `published` is the paper's own tables and figures in order. `practice` has a titled
    section for each method that standard practice does differently. `files` are further outputs.
    """

    attempts: Sequence[Attempt | Unavailable]
    findings: Sequence[str]
    conclusions: Sequence[Conclusion]
    data: Sequence[str]
    published: Sequence[Part]
    practice: Mapping[str, Sequence[Part]]
    files: Mapping[str, Content] = field(default_factory=dict)

    @property
    def parts(self) -> list[Part]:
        return [*self.published, *(part for parts in self.practice.values() for part in parts)]
