"""All the settings of one study, as one flat file."""

from collections.abc import Collection
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from frailgrad.settings.audit import Auditing
from frailgrad.settings.base import Settings
from frailgrad.settings.bayes import Bayes
from frailgrad.settings.cells import is_place
from frailgrad.settings.export import Export
from frailgrad.settings.family import Family, with_the_family_selected
from frailgrad.settings.fitting import (
    NESTED_CONDITIONING,
    NESTED_VARIANCE,
    PROPORTIONAL,
    Credibility,
    Fitting,
    JointLives,
)
from frailgrad.settings.intake import TABLE_ONLY, Intake
from frailgrad.settings.methods import AUTO, METHODS, Feature, method_named, refusal
from frailgrad.settings.projection import FITTED, Liabilities, Projecting, RatesFile, ScaleFile
from frailgrad.settings.tables import StandardTables, TableFile, needing_a_table
from frailgrad.settings.valuation import (
    SHARED_FRAILTY_HAS_NO_CLASSES,
    Closing,
    RiskClasses,
    Valuation,
)

_NO_SHEETS = (
    ".csv",
    ".tsv",
    ".txt",
    ".gz",
    ".parquet",
    ".sas7bdat",
    ".xpt",
    ".dta",
    ".sav",
    ".zsav",
)


class Rating(Settings):
    """A rating of the life to be valued: the hazard multiple * mu(x + age_shift) + addition."""

    multiple: float = Field(default=1.0, gt=0)
    """The factor on the hazard."""

    addition: float = Field(default=0.0, ge=0)
    """The hazard added at every age."""

    age_shift: float = 0.0
    """The years by which the life counts as older."""


class Setup(Settings):
    """What a study reads, where it writes, and its optional parts."""

    files: list[str] = Field(min_length=1)
    """The files of experience, relative to the study file. `data/*.csv` names all that match."""

    out: str | None = None
    """The results folder. By default `results/<name of the first file>`."""

    name: str | None = None
    """The title of the report. By default, the name of the first file."""

    rating: Rating | None = None
    """Rate the valued life up or down. It changes the life table and the EPVs, not the audit."""

    bayes: Bayes | None = None
    """Add a Bayesian analysis: `true`, or its settings."""

    export: Export | None = None
    """Write the rates for a modelling system, rounded and on its age basis: `true`, or its
    settings, such as `{age_basis: nearest, decimals: 6}`."""

    laws: list[str] = Field(default_factory=list)
    """Python files that register baselines or frailties of your own. They are run as code."""

    seed: int = Field(default=1, ge=0)
    """The seed of every random draw."""

    parallel_fits: int = Field(default=4, ge=1, le=1000)
    """The most jobs among which the groups of `by` are shared. Results do not depend on it."""

    @field_validator("bayes", "export", mode="before")
    @classmethod
    def _on_or_off(cls, given: Any) -> Any:
        switches: dict[str, Any] = {"true": {}, "yes": {}, "false": None, "no": None}
        return switches.get(str(given).lower(), given)


class Study(
    JointLives,
    Liabilities,
    RiskClasses,
    Projecting,
    Closing,
    Valuation,
    Auditing,
    Credibility,
    Family,
    Fitting,
    Intake,
    StandardTables,
    Setup,
):
    """A study: its files, and the settings of every stage."""

    select: str = Field(
        default=AUTO.name,
        description=f"The graduation to be valued. {' '.join(m.summary for m in METHODS)} "
        "If `baselines` or `frailties` are named, the default is `aic`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _named_laws_are_chosen_among(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = with_the_family_selected(given)
        needs_a_law = given.get("covariate_effect", PROPORTIONAL) != PROPORTIONAL
        if needs_a_law or {"baselines", "frailties"} & set(given):
            given = {"select": "aic", **given}
        nested = isinstance(given.get("cluster"), list | tuple) and len(given["cluster"]) > 1
        return {"frailties": ["none", "gamma"], **given} if nested else given

    @model_validator(mode="after")
    def _nested_frailties_are_gamma(self) -> Self:
        if len(self.cluster_columns) < 2:
            return self
        if self.cluster_conditioning != "member":
            raise ValueError(NESTED_CONDITIONING)
        if self.frailty_variance is not None:
            raise ValueError(NESTED_VARIANCE)
        return self

    @model_validator(mode="after")
    def _the_table_is_named(self) -> Self:
        setting = needing_a_table(self.select, self.closure)
        if setting and not (self.table or self.candidate_tables):
            raise ValueError(f"{setting} needs a table: name one with `table`.")
        return self

    @property
    def takes_the_best_candidate(self) -> bool:
        """Whether that stands as each group's table."""
        return bool(needing_a_table(self.select, self.closure)) and not self.table

    @model_validator(mode="after")
    def _records_stay_whole(self) -> Self:
        needs = "The lives of a `cluster` need each life's own record, so they cannot go with"
        if self.cluster:
            if self.likelihood not in ("auto", "lives"):
                raise ValueError(f"{needs} `likelihood: {self.likelihood}`.")
            if {"year", "duration"} & set(self.by):
                raise ValueError(f"{needs} `by` year or duration.")
            if self.frailty_classes:
                raise ValueError(SHARED_FRAILTY_HAS_NO_CLASSES)
        if self.cluster_conditioning == "cluster" and not self.cluster:
            raise ValueError("`cluster_conditioning` needs a `cluster` column, and none is named.")
        if self.covariate_effect != PROPORTIONAL and not self.covariates:
            raise ValueError("`covariate_effect` says how `covariates` act, and there are none.")
        if self.valued_life and not self.covariates:
            raise ValueError("`valued_life` gives values of `covariates`, and there are none.")
        return self

    @model_validator(mode="after")
    def _time_and_amounts_reach_the_values(self) -> Self:
        if self.improvement == FITTED and not self.trend:
            raise ValueError("`improvement: fitted` continues a fitted trend. Add --trend.")
        if self.shock_years and "year" in self.by:
            raise ValueError("`by: year` gives every year its own rates. Leave out `shock_years`.")
        asked = {
            Feature.TREND: self.trend,
            Feature.SELECT_PERIOD: self.select_period > 0,
            Feature.CLOSURE: self.replaces_oldest_ages,
        }
        for feature, wanted in asked.items():
            if wanted and (reason := refusal(self.select, feature)):
                raise ValueError(reason)
        if self.cluster:
            self.require_independent_lives()
        return self

    @model_validator(mode="after")
    def _the_family_reaches_the_values(self) -> Self:
        joins_groups = method_named(self.select).joins_groups
        if not self.together:
            if self.order or joins_groups:
                raise ValueError("`order` and `select: together` need `together: true`.")
            return self
        if not joins_groups:
            raise ValueError(
                f"`together` is a graduation of its own, so it cannot go with `select: "
                f"{self.select}`. Leave out `select`. `baselines` and `frailties` name the laws of "
                "the shared shape."
            )
        if self.frailty_classes:
            raise ValueError(
                "`frailty_classes` needs each group's own law, and `together` fits none."
            )
        if not self.by:
            raise ValueError("`together` graduates the groups of `by`, and there are none.")
        for name in self.order:
            if name.casefold() not in map(str.casefold, self.by):
                raise ValueError(f"`order` names '{name}', which is not a column of `by`.")
        asked = {
            Feature.COVARIATES: self.covariates,
            Feature.BAYES: self.bayes,
            Feature.SHARED_FRAILTY: self.cluster,
        }
        for feature, wanted in asked.items():
            if wanted and (reason := refusal(self.select, feature, "It has no `cluster`.")):
                raise ValueError(reason)
        return self

    @model_validator(mode="after")
    def _deaths_alone_can_show_it(self) -> Self:
        if not self.deaths_only:
            return self
        if not self.period:
            raise ValueError(
                "`deaths_only` needs the `period` in which the deaths were collected: "
                "--period FIRST LAST."
            )
        asked = {
            "`together`": self.together,
            "`covariates`": self.covariates,
            "`cluster`": self.cluster,
            "`trend`": self.trend,
            "`select_period`": self.select_period,
            "`shock_years`": self.shock_years,
            "`weight: amounts`": self.by_amounts,
            "`late_reports`": self.allows_for_delay,
            "`candidate_tables`": self.candidate_tables,
            "`bayes`": self.bayes,
            "`by` year or duration": {"year", "duration"} & set(self.by),
            "`overdispersion: estimate`": self.overdispersion == "estimate",
            f"`likelihood: {self.likelihood}`": self.likelihood not in ("auto", "lives"),
        }
        for setting, wanted in asked.items():
            if wanted:
                raise ValueError(
                    f"{setting} needs the survivors too, so it cannot go with `deaths_only`."
                )
        if reason := refusal(self.select, Feature.DEATHS_ONLY):
            raise ValueError(reason)
        return self

    def scale_intake(self, scale: ScaleFile) -> dict[str, Any]:
        """How an improvement scale is read."""
        own = self._own_settings(scale)
        sexes = {k: v for k, v in self.where.items() if k.lower() in ("sex", "gender")}
        stated = self.model_dump(mode="json", include={"scale_rates"}, exclude_none=True)
        return {"by": self.by, "where": sexes} | stated | own

    def portfolio_intake(self) -> dict[str, Any]:
        """How the portfolio is read. The study's own groups and filters always apply."""
        assert self.portfolio is not None
        own = self.portfolio.model_dump(mode="json", exclude_unset=True, exclude={"file"})
        shared = self.model_dump(mode="json", include={"max_age", "max_rejected"})
        if self.first_duration is not None:
            shared["first_duration"] = self.first_duration
        fixed = {"by": self.by, "covariates": self.covariates}
        return shared | own | fixed | {"where": self._where_by_name | own.get("where", {})}

    def table_intake(self, table: TableFile, frames: Collection[str] = ()) -> dict[str, Any]:
        """How the table is read. A sheet or a scale meant for another file does not carry over.

        `frames` are the names among `files` that stand for DataFrames.
        """
        shared = {"columns", "where", "by", "max_age", *TABLE_ONLY}
        by_name: dict[str, Any] = {"where": self._where_by_name}
        by_name["columns"] = {
            role: name
            for role, name in self.columns.items()
            if role in ("qx", "lx", "mu") or not is_place(name)
        }
        if table.file in self.files:
            by_name = {}
            shared |= {"decimal", "encoding", "sheet", "blanks"}
            shared |= {"header_row", "cells", "header_words"} & self.model_fields_set
            shared |= {"age_basis", "rate_interval"} & self.model_fields_set
        elif all(name in frames or name.lower().endswith(_NO_SHEETS) for name in self.files):
            shared.add("sheet")
        own = self._own_settings(table)
        if "where" in own:
            sexes = {k: v for k, v in self.where.items() if k.lower() in ("sex", "gender")}
            names_sex = {"sex", "gender"} & {name.lower() for name in own["where"]}
            own["where"] |= {} if names_sex else sexes
        return self.model_dump(mode="json", include=shared) | by_name | own

    def _own_settings(self, rates: RatesFile) -> dict[str, Any]:
        """A part of its `group` that `where` makes true of every life need not be one of `by`."""
        own = rates.model_dump(mode="json", exclude_unset=True, exclude={"file"})
        kept = {name.casefold(): set(map(str.casefold, x)) for name, x in self.where.items()}
        for name, values in rates.group.items():
            is_of_all = kept.get(name.casefold(), {None}) <= set(map(str.casefold, values))
            if is_of_all and name.casefold() not in ("sex", "gender", *map(str.casefold, self.by)):
                del own["group"][name]
        return own

    @property
    def _where_by_name(self) -> dict[str, list[str]]:
        """A column's letter or position means another column in another file."""
        return {name: values for name, values in self.where.items() if not is_place(name)}
