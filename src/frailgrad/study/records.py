"""What the stages of a study hand to each other. `store` turns them into files and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from frailgrad.experience.result import Experience
from frailgrad.files import Content
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.samples.base import Population, Sample
from frailgrad.samples.kinds import sample_of_group
from frailgrad.samples.years import in_ordinary_years
from frailgrad.settings.axes import Axes
from frailgrad.settings.methods import TILTED_TABLE, Method, method_named
from frailgrad.study.scale import Scales
from frailgrad.study.standard import Standards

Tables = dict[str, pd.DataFrame]
"""Result tables, by the names of their CSV files without `.csv`."""
SavedDraws = Mapping[str, list[float]]
"""A law's drawn parameters, by name."""

ACCEPTED, TOO_THIN, REJECTED = "accepted", "too_thin", "rejected"
WORST_FIRST = (REJECTED, TOO_THIN, ACCEPTED)
NO_DEATHS = "There are no deaths, so nothing can be fitted."


@dataclass(frozen=True)
class Graduation:
    """One group's fitted models.

    `reason` says how `selected` was chosen, or why there is none. `rule` is the setting `select`.
    """

    group: Group
    fits: tuple[Fit, ...]
    selected: Fit | None = None
    reason: str = ""
    rule: str = ""
    axes: Axes = field(default_factory=Axes)

    def sample(self, experience: Experience) -> Sample:
        """The group's experience as its models were fitted to it."""
        if not self.fits:
            return sample_of_group(experience, self.group)
        first = self.fits[0]
        likelihood = first.likelihood if first.method.is_fitted else "auto"
        return sample_of_group(experience, self.group, likelihood, first.dispersion, axes=self.axes)

    def populations(self, sample: Sample) -> list[Population]:
        """Those of its `sample` as they are audited and valued, which is without shock years."""
        return [in_ordinary_years(one, self.axes.shock_years) for one in sample.populations]

    @property
    def method(self) -> Method:
        """That of the `rule`. Where it does not apply, `selected` is of another."""
        return method_named(self.rule)

    @property
    def chosen(self) -> Fit:
        """`selected`, for a group that is known to have one."""
        assert self.selected is not None
        return self.selected

    @property
    def converged(self) -> list[Fit]:
        return [fit for fit in self.fits if fit.converged]

    @property
    def laws(self) -> list[Fit]:
        """Those that the settings asked for. A tilted table that came with `auto` is not one."""
        laws = [fit for fit in self.converged if fit.is_law]
        if self.method.is_law or self.method.table == "unused":
            return laws
        return [fit for fit in laws if fit.method is not TILTED_TABLE] or laws

    @property
    def law(self) -> Fit:
        """What stands for the selected model where only a law will do: under `auto`, the best."""
        return self._best if self.chosen.method.averages_laws else self.chosen

    @property
    def rivals(self) -> list[Fit]:
        """The selected model, and then its baseline or the best law's, under each other frailty."""
        baseline = self.chosen.baseline or self._best.baseline
        others = [f for f in self.laws if f.baseline == baseline and f is not self.selected]
        return [self.chosen, *others]

    @property
    def _best(self) -> Fit:
        return min(self.laws, key=lambda fit: round(fit.qaic, 4), default=self.chosen)


@dataclass(frozen=True)
class Choice:
    """A `Graduation` without its models, which can be read without the user's own laws."""

    group: Group
    selected: str | None
    reason: str
    has_fits: bool

    @property
    def method(self) -> Method:
        return method_named(self.selected or "")


@dataclass(frozen=True)
class Selection:
    graduations: list[Graduation]
    tables: Tables


@dataclass(frozen=True, kw_only=True)
class GroupVerdict:
    """The verdict on one population's selected graduation, or on the user's table."""

    group: Group
    model: str
    outcome: str
    headline: str
    findings: list[str]
    advice: list[str]
    basis: str
    """The exposure on which it was tested: central or initial."""
    weight: str = "lives"
    dispersion_allowed: float
    dispersion_estimated: float | None
    beside_law: str = ""
    """For an average of laws, where the best of them parts from it."""
    table: str = ""
    """The name of the population's own table, where there are several."""

    @property
    def method(self) -> Method:
        return method_named(self.model)


@dataclass(frozen=True)
class Outcomes:
    """How each of a population's graduations fared in its audit, by name."""

    group: Group
    models: dict[str, str]


@dataclass(frozen=True)
class TableNotes:
    """How the user's table was read."""

    name: str
    notes: list[str]
    years_before: float = 0.0
    sex: str | None = None
    base_year: float | None = None
    is_projected: bool = False
    """Whether the audit moves its rates to each year of the data."""
    stated_year: float | None = None
    """The base year that its file gives."""
    year_in_title: int | None = None
    own_year: float | None = None
    """The base year that its own settings give."""
    title: str = ""
    group: dict[str, list[str]] = field(default_factory=dict)
    multiple: float = 1.0
    age_shift: float = 0.0
    uses_select_rates: bool | None = None


@dataclass(frozen=True)
class Audits:
    """`table` is the first of the `table_files`. `tail_off` is the finding of that test.

    `further_factors` is the advice on the terms that the study lacks, and that matter.
    """

    verdicts: list[GroupVerdict]
    table: TableNotes | None
    warnings: list[str]
    outcomes: list[Outcomes]
    tables: Tables = field(default_factory=dict)
    table_files: list[TableNotes] = field(default_factory=list)
    tail_off: str = ""
    further_factors: list[str] = field(default_factory=list)

    def table_of(self, group: Group) -> TableNotes | None:
        names = [verdict.table for verdict in self.verdicts_on(group)]
        return next((notes for notes in self.table_files if notes.name in names), self.table)

    def verdicts_on(self, group: Group) -> list[GroupVerdict]:
        """That on the user's table, and then that on a fitted graduation, as far as it has them."""
        return [verdict for verdict in self.verdicts if verdict.group == group]

    def selected(self, group: Group) -> GroupVerdict | None:
        """The verdict on the graduation that is valued. Without one, that on the table."""
        verdicts = self.verdicts_on(group)
        return max(verdicts, key=lambda verdict: verdict.method.is_fitted, default=None)

    def outcomes_of(self, group: Group) -> dict[str, str]:
        return next(one.models for one in self.outcomes if one.group == group)


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The `candidates` as they were read, and how each fares on each of the `groups`.

    `comparison` has a group's best first. `ratios` are by age.
    """

    candidates: dict[str, Standards]
    comparison: pd.DataFrame
    ratios: pd.DataFrame
    groups: list[Group]
    warnings: list[str]


@dataclass(frozen=True)
class AuditedStudy:
    """All that a valuation starts from."""

    experience: Experience
    graduations: Sequence[Graduation]
    audits: Audits
    standard: Standards | None
    scale: Scales | None


@dataclass(frozen=True)
class DataDates:
    """A population's `first` and `last` calendar years, and the `centre` of its data in time.

    `following` is the first year after the whole study's data. The centre is that of the years
    other than its `shock_years`.
    """

    first: int
    last: int
    centre: float
    following: int
    shock_years: list[int] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class LifeNote:
    """Whose life table and values a population has, or why it has none."""

    group: Group
    valued: bool
    valued_life: str = ""
    description: str
    warnings: list[str]
    verdict: str = ""
    dates: list[str] = field(default_factory=list)
    data_dates: DataDates | None = None
    covariates: dict[str, float] = field(default_factory=dict)
    closure: str = ""
    beyond_data: str = ""
    scale: list[str] | None = None
    """How the improvement scale was read."""
    scale_name: str = ""
    rates_in_words: str = ""
    """Its part of the statement of the basis, such as `112% of S1PMA`."""
    date_in_words: str = ""
    improvement_in_words: str = ""
    valuation_in_words: str = ""
    """The date of its values, and that of its life table if the rates were moved to it."""

    @property
    def whose(self) -> Group:
        """The values that mark its rows in a table."""
        return {**self.group, "valued_life": self.valued_life} if self.valued_life else self.group


@dataclass(frozen=True)
class TabulatedLife:
    """The `draws` behind a life table's intervals are kept, so that the values have the same."""

    note: LifeNote
    draws: SavedDraws


@dataclass(frozen=True)
class LifeTables:
    """`exports` are the tables in XTbML, by the names of their files."""

    lives: list[TabulatedLife]
    tables: Tables
    exports: dict[str, bytes]


@dataclass(frozen=True)
class Exports:
    """The `files` for a modelling system, by their paths. `contents` has a row for each life."""

    files: dict[str, Content]
    contents: pd.DataFrame
    warnings: list[str]


@dataclass(frozen=True)
class Values:
    notes: list[LifeNote]
    tables: Tables


@dataclass(frozen=True)
class PortfolioNotes:
    """How the policies were read, and what became of their `rows` and `amounts`."""

    name: str
    origin: str | None
    rows: dict[str, int]
    reasons: dict[str, int]
    notes: list[str]
    warnings: list[str]
    amounts: dict[str, float] = field(default_factory=dict)
    mean_age: float = 0.0
    """That of the policies, weighted by their values."""


@dataclass(frozen=True)
class ValuedPortfolio:
    """If it has a `problem`, nothing was valued, and its one table is of the rejected policies."""

    tables: Tables
    notes: PortfolioNotes | None = None
    problem: str = ""


@dataclass(frozen=True)
class FinishedStudy:
    """The record of every stage."""

    experience: Experience
    exposure: Tables
    standard: Standards | None
    scale: Scales | None
    ranking: Ranking | None
    selection: Selection
    audits: Audits
    posteriors: Tables
    life_tables: LifeTables
    values: Values
    portfolio: ValuedPortfolio | None
    exports: Exports | None
