"""The settings of each stage of a study.

A stage is given an object of its class and no other setting, and its stamp holds that class's
fields. So a new setting reaches the stamp of every stage whose class inherits it.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from frailgrad.settings.audit import Auditing
from frailgrad.settings.base import Settings
from frailgrad.settings.bayes import Bayes
from frailgrad.settings.covariates import ValuedLives
from frailgrad.settings.dispersion import Dispersion
from frailgrad.settings.export import Export
from frailgrad.settings.fitting import Credibility, Fitting, JointLives
from frailgrad.settings.intake import TABLE_ONLY, Intake
from frailgrad.settings.methods import AUTO, method_named
from frailgrad.settings.projection import Liabilities, Projecting
from frailgrad.settings.study import Rating
from frailgrad.settings.tables import StandardTables, Tables
from frailgrad.settings.valuation import Closing, RiskClasses, Valuation


class Stage(Settings):
    """`unused` are inherited settings that the stage has no need of, and so is not rebuilt for."""

    unused: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def stamp(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """This stage's part of a study's settings, which are as the manifest records them."""
        names = [name for name in cls.model_fields if name not in cls.unused]
        return {name: settings[name] for name in names if settings.get(name) is not None}

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """To read an `unused` setting from the result is an error, and never gives its default."""
        stage = cls(**cls.stamp(settings))
        for name in cls.unused:
            del vars(stage)[name]
        return stage


class ReadingSettings(Stage, Intake):
    unused = ("max_rejected", *TABLE_ONLY)

    @classmethod
    def stamp(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Naming a reference level makes a column a factor. Which level it is matters later."""
        factors = dict.fromkeys(settings["reference_levels"], "")
        return super().stamp(settings) | {"reference_levels": factors}


class CombiningSettings(Stage, Intake):
    unused = TABLE_ONLY

    files: list[str]


class ExposureSettings(Stage, Dispersion):
    pass


class ModelNames(Stage, Fitting, JointLives):
    """What is needed to check the names of models before any file is read."""

    cluster: str | tuple[str, str] | None = None
    table: Tables | None = None
    candidate_tables: dict[str, Tables] = Field(default_factory=dict)


class BaselineSettings(Stage, Fitting):
    unused: ClassVar[tuple[str, ...]] = ("select", "valued_life", "frailties", "frailty_variance")

    together: bool = False

    @property
    def on_table(self) -> bool:
        """Whether any baseline may be built on the study's table."""
        return any(name == "all" or "table" in name.lower() for name in self.baselines)


class FrailtySettings(BaselineSettings):
    unused = ("select", "valued_life")

    two_stage: bool


class ImprovementSettings(Stage, Projecting):
    """What decides the improvement, and the date from which it moves the study's table."""

    unused = ("valuation_year", "valuation_date")

    select: str = AUTO.name

    @property
    def dates_the_table(self) -> bool:
        """If so, these settings bear on every stage that uses the table."""
        return bool(self.base_year) or self.improvement is not None

    @property
    def values_the_table(self) -> bool:
        return not method_named(self.select).is_fitted


class RankingSettings(Stage, StandardTables, Auditing):
    """The candidate tables, and how the deaths are set against them."""

    unused = ("table", "significance", "age_band_width", "small_misfit")

    weight: Literal["lives", "amounts"]
    shock_years: list[int]
    likelihood: str


class SelectionSettings(Stage, Fitting, Credibility):
    unused = ("valued_life",)

    order: dict[str, list[str]] = Field(default_factory=dict)


class AuditSettings(Stage, Auditing, Fitting):
    """It has the settings of the fit, since it tries `auto` in place of a rejected graduation."""

    unused = ("valued_life",)

    lean_on_table: bool
    closure_age: int | None = None
    seed: int


class PosteriorSettings(Stage):
    bayes: Bayes
    seed: int


class BasisSettings(Stage, Valuation, Closing, Projecting):
    """Who is valued, and how the graduation is closed, projected and rated for that life."""

    select: str
    valued_life: ValuedLives
    rating: Rating = Field(default_factory=Rating)
    seed: int


class LifeTableSettings(BasisSettings):
    unused = (
        *("products", "valuation_ages", "terms"),
        *("retirement_age", "payment_frequency", "payment_method"),
    )


class ExportSettings(LifeTableSettings):
    export: Export = Field(default_factory=Export)


class ValueSettings(BasisSettings, JointLives, RiskClasses):
    unused = ("two_stage",)


class PortfolioSettings(BasisSettings, Liabilities):
    unused = ("products", "valuation_ages", "terms")

    cluster: str | tuple[str, str] | None = None
