"""What recomputing a paper yields. Figures are drawn only when it is published."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import wrap
from typing import TYPE_CHECKING

import pandas as pd

from frailgrad.files import Content
from frailgrad.fitting import Fit
from frailgrad.papers.ledger import Attempt, Unavailable
from frailgrad.papers.sources import Reading
from frailgrad.papers.verdicts import REFIT, Conclusion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = {
    "none": "no frailty",
    "gamma": "gamma",
    "inverse_gaussian": "inverse Gaussian",
    "noncentral_gamma": "non-central gamma",
}
"""The frailties that the papers compare, in words."""

ON_VARIANCE = (
    "The papers cite Butt and Haberman for three frailty variances that cannot all hold: 0.025 to "
    "0.05 (2013 and 2019), and both 2.916 to 14.444 and 14% (2021 and 2023). None was estimated "
    "from the papers' own data. `frailty_variance` tries another."
)

_HEADINGS = LABELS | {
    "aic": "AIC",
    "bic": "BIC",
    "chi_square": "chi-square",
    "chi_square_p_value": "chi-square p-value",
    "dbar": "Dbar",
    "dhat": "Dhat",
    "dic": "DIC",
    "dic_mcse": "MC error of the DIC",
    "ess": "ESS",
    "kendalls_tau": "Kendall's tau",
    "kolmogorov_smirnov": "Kolmogorov-Smirnov",
    "kolmogorov_smirnov_p_value": "Kolmogorov-Smirnov p-value",
    "least_aic": "AIC at the maximum",
    "loglik": "log-likelihood",
    "mc_error": "MC error",
    "mcse": "MC error",
    "p_d": "pD",
    "p_value": "p-value",
    "r_hat": "R-hat",
    "with_aki": "AKI with",
}
_PROPER = {"weibull": "Weibull", "gompertz": "Gompertz", "noncentral": "non-central"}
_NAMING = ("baseline", "model", "name", "frailty", "test", "product", "node", "with_aki")
_LETTERS_AN_INCH, _LINE_INCHES = 14, 0.15


def heading(column: str) -> str:
    """The name of a column, a row or a model as readers see it."""
    words = _HEADINGS.get(column, column.replace("_", " "))
    for plain, proper in _PROPER.items():
        words = words.replace(plain, proper)
    return re.sub(r" ((fe)?male)$", r", \1", words) if "_" in column else words


def model_words(fit: Fit) -> str:
    """Such as "Gompertz with gamma frailty"."""
    return f"{heading(fit.baseline)} with {heading(fit.frailty).removesuffix(' frailty')} frailty"


@dataclass(frozen=True, eq=False)
class Tabulation:
    """A table, written as `name`.csv and `name`.tex. A named index becomes its first column.

    If `name` is a printed item, the page shows printed beside computed. `formats` maps a column to
    a format such as `.5f`, and `headings` to a heading other than its usual one. A table that is
    not computed from the paper's data has a `printed_caption`, for the paper's own numbers.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    printed_caption: str = ""

    @property
    def flat(self) -> pd.DataFrame:
        return self.frame.reset_index(drop=self.frame.index.name is None)

    def heading(self, column: str) -> str:
        return self.headings.get(column) or heading(column)

    @property
    def for_readers(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The flat table and its formats, under the headings."""
        formats = {self.heading(column): spec for column, spec in self.formats.items()}
        flat = self.flat
        names = {column: flat[column].map(self.heading) for column in _NAMING if column in flat}
        return flat.assign(**names).rename(columns=self.heading), formats


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure, written as `name`.png and `name`.pdf with its caption above it."""

    name: str
    caption: str
    draw: Callable[[], Figure]

    def captioned(self, source: str) -> Figure:
        """The figure, made taller to take the paper's name and the caption."""
        from frailgrad.report.style import literal

        figure = self.draw()
        width, height = figure.get_size_inches()
        letters = int(_LETTERS_AN_INCH * width)
        lines = [
            x
            for text in (source, self.caption)
            for x in wrap(text, letters, break_on_hyphens=False)
        ]
        figure.suptitle(literal("\n".join(lines)), x=0.015, ha="left", fontsize=9)
        taller = height + _LINE_INCHES * (len(lines) + 1)
        figure.set_figheight(taller)
        if figure.get_layout_engine() is None:
            margins, scale = figure.subplotpars, height / taller
            figure.subplots_adjust(bottom=scale * margins.bottom, top=scale * margins.top)
        return figure


Part = str | Tabulation | Plot
"""A paragraph, a table or a figure."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Paper:
    """A paper recomputed.

    `findings` are the few sentences that a reader most needs, and `data` says what it was computed
    from. The first of the `conclusions` is the paper's main one, which `key_figure` illustrates.
    `published` is the paper's own tables and figures in order, of which the `stand_ins` rest on
    data or parameters that are not the paper's. `practice` has a titled section for each method
    that standard practice does differently. The parts `without_inputs` stay the paper's when an
    input is replaced. `files` are further outputs.

    `cautions` go before all else, and `readings` say how the user's files were read. `second_test`
    heads the second verdicts.
    """

    attempts: Sequence[Attempt | Unavailable]
    findings: Sequence[str]
    conclusions: Sequence[Conclusion]
    key_figure: Plot
    data: Sequence[str]
    published: Sequence[Part]
    practice: Mapping[str, Sequence[Part]]
    without_inputs: Sequence[Part] = ()
    stand_ins: Sequence[str] = ()
    files: Mapping[str, Content] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    readings: Sequence[Reading] = ()
    second_test: str = REFIT

    @property
    def parts(self) -> list[Part]:
        return [*self.published, *(part for parts in self.practice.values() for part in parts)]
