"""Settings for the date of a valuation, future improvement, and the policies to be valued."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from frailgrad.settings.base import Settings, as_list, suggestion
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR, Intake
from frailgrad.settings.pensions import PensionTerms
from frailgrad.settings.valuation import BENEFITS, ProductName

FITTED = "fitted"
FASTEST_IMPROVEMENT = 0.2
# A scale may have single years, as in an epidemic, that move by more than a flat rate may.
LARGEST_CHANGE = 0.5
_NUMBER = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(%?)")
_Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
BaseYear = Annotated[int | float, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
_FIRST_DAY, _LAST_DAY = date(FIRST_YEAR, 1, 1), date(LAST_YEAR, 12, 31)
F = TypeVar("F")


class RatesFile(Intake):
    """What a table and an improvement scale have in common."""

    file: str

    sex: Literal["male", "female", "any"] | None = None
    """The lives that it is for. Those of the other sex are not given its rates. By default it is
    the sex that its title or description names, or else `any`."""

    group: dict[str, list[str]] = Field(default_factory=dict)
    """The groups that it is for, by their value or values in columns of `by`: `{smoker: yes}`."""

    @field_validator("group", mode="before")
    @classmethod
    def _one_or_many_groups(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {column: as_list(values) for column, values in given.items()}


def files_by_group(given: Any) -> Any:
    """A table or a scale as one file with its settings, or as a list of those.

    Beside a list in `file` or in `sheet`, the other settings hold for each of its files.
    """
    if isinstance(given, str):
        return {"file": given}
    if isinstance(given, list | tuple):
        entries = map(files_by_group, given)
        files = [
            one for entry in entries for one in (entry if isinstance(entry, list) else [entry])
        ]
        if not files:
            raise ValueError("the list names no file")
        return files
    if isinstance(given, dict) and isinstance(given.get("file"), list | tuple):
        shared = {name: value for name, value in given.items() if name != "file"}
        named = ({"file": one} if isinstance(one, str) else one for one in given["file"])
        return files_by_group([one | shared if isinstance(one, dict) else one for one in named])
    if isinstance(given, dict) and isinstance(given.get("sheet"), list | tuple):
        return [given | {"sheet": sheet} for sheet in given["sheet"]]
    return given


def each_file(given: object, kind: type[F]) -> list[F]:
    """The files of a setting that may name one, several or none."""
    return [one for one in (given if isinstance(given, list) else [given]) if isinstance(one, kind)]


class ScaleFile(RatesFile):
    """An improvement scale, with any of the settings for reading that it needs for itself."""

    file: str
    """The file: `age` and `rate`, with `year` or `sex` if it has them, or XTbML."""


class PortfolioFile(PensionTerms, Intake):
    """The policies in force, with any of the settings for reading that they need themselves."""

    file: str
    """The file, with a row for each policy."""

    product: ProductName | None = None
    """The product of every policy, if the file has no column for it."""

    frailty_variance: float | None = Field(default=None, ge=0, le=2)
    """The variance of a frailty that all the portfolio's lives share, for `portfolio_risk.csv`. At
    0.01 its mortality may be about 10% from the basis. By default, that of the study's clusters."""

    @field_validator("product", mode="before")
    @classmethod
    def _a_benefit(cls, given: Any) -> Any:
        if given not in (None, *BENEFITS):
            raise ValueError(f"unknown product '{given}'. {suggestion(str(given), BENEFITS)}")
        return given


class Projecting(Settings):
    """When the lives are valued, and how mortality is assumed to change from then on."""

    valuation_year: _Year | None = None
    """Life tables and EPVs are as at 1 January of this year. By default they are at the date of
    the rates, or with `improvement` at the first 1 January after the data."""

    valuation_date: date | None = Field(default=None, ge=_FIRST_DAY, le=_LAST_DAY)
    """They are as at the start of this day, such as `2025-04-01`. Give it or `valuation_year`."""

    improvement: Literal["fitted"] | float | ScaleFile | list[ScaleFile] | None = None
    """Value along each life's cohort: with the `fitted` trend, a yearly fall in q such as `0.015`
    or `1.5%`, or a scale by age or by age and year (a file name, or `file` with settings for
    reading it, or a list of those for the groups). By default mortality does not improve."""

    base_year: BaseYear | None = None
    """The year of rates that carry no date: those of the `table`, and those fitted to data without
    years. 1992.5 is the year from 1 July 1992. A rate or scale of `improvement` moves them from
    that year, in the audit too."""

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _a_day(cls, given: Any) -> Any:
        if str(given).isdigit():
            raise ValueError(f"write {given} as a date, such as 2025-04-01.")
        return given

    @model_validator(mode="after")
    def _one_valuation_date(self) -> Self:
        year, day = self.valuation_year, self.valuation_date
        if year and day and day != date(year, 1, 1):
            raise ValueError(
                f"`valuation_year` is {year} and `valuation_date` is {day}. Give only one of them."
            )
        return self

    @field_validator("improvement", mode="before")
    @classmethod
    def _read_improvement(cls, given: Any) -> Any:
        rates = (
            [x for x in given if isinstance(x, str | int | float)]
            if isinstance(given, list)
            else []
        )
        if not all(map(names_a_file, rates)):
            raise ValueError(
                "a list names files. For a rate for each sex, give a scale with the columns sex, "
                "age and rate, which needs only one age"
            )
        if not isinstance(given, str | int | float):
            return files_by_group(given)
        if names_a_file(given):
            return {"file": given}
        text = str(given).strip().lower()
        if not (number := _NUMBER.fullmatch(text)):
            return FITTED if text in (FITTED, "true") else None
        rate = float(f"{number[1]}e-2" if number[2] else number[1])
        if abs(rate) >= FASTEST_IMPROVEMENT:
            raise ValueError(f"{given} means {100 * rate:g}% a year. Write 0.015 or 1.5% for 1.5%.")
        return rate


def names_a_file(improvement: Any) -> bool:
    """Whether the setting `improvement`, as a user wrote it, is a path."""
    text = str(improvement).strip().lower()
    return text not in (FITTED, "none", "true", "false") and not _NUMBER.fullmatch(text)


class Liabilities(Settings):
    """The valuation of a portfolio."""

    portfolio: PortfolioFile | None = None
    """Policies in force to be valued: a file name, or `file` with settings for reading it."""

    mortality_shocks: list[Annotated[float, Field(gt=-1)]] = Field(default=[0.15, -0.2])
    """The portfolio is valued again with the force of mortality changed by each of these shares,
    at every age and in every future year."""

    @field_validator("portfolio", mode="before")
    @classmethod
    def _a_name_is_the_portfolio(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given
