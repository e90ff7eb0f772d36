"""Settings for reading, checking and exposing a study's files."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from frailgrad.settings.base import Settings, as_list, suggestion
from frailgrad.settings.cells import CellRange
from frailgrad.settings.covariates import parts_of
from frailgrad.settings.reading import validated

ROLES = [
    *("birth_date", "entry_date", "exit_date", "death_date", "issue_date", "status"),
    *("entry_age", "exit_age", "died", "id", "couple_id", "sex", "sum_assured", "origin"),
    *("age", "width", "year", "deaths", "crude_q", "crude_mu", "exposure", "initial_exposure"),
    *("qx", "mu", "lx", "issue_age", "follow_up", "count", "in_force", "in_force_end"),
    *("duration", "last_age", "open", "deaths_amount", "exposure_amount"),
    *("product", "term", "improvement", "extract_date", "start_time", "report_date"),
    *("expected", "expected_amount", "increase", "revaluation", "guarantee", "start_age"),
    *("retirement_date", "frequency", "spouse_share", "spouse_amount", "spouse_age"),
    *("spouse_birth_date", "spouse_sex", "proportion_married", "death_age"),
]
TABLE_ONLY = ("mu_timing", "subtable", "select_ages", "is_mortality")
HUMAN_AGE_LIMIT = 130
FIRST_YEAR, LAST_YEAR = 1600, 2399


class Intake(Settings):
    """How files are read, and which part of them the study takes.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    columns: dict[str, str] = Field(default_factory=dict)
    """The file's column for a role, such as `entry_age: enter`. Usual headers need none. A
    column may also be named by its letter, as `C`, or by its position in the table, from 1. The
    name `none` leaves a role empty: `id: none` keeps records with one id apart."""

    where: dict[str, list[str]] = Field(default_factory=dict)
    """Keep only rows whose column holds one of these values. For records with dates and no such
    column, `year` keeps the time lived in those calendar years."""

    ages: tuple[int, int] | None = None
    """The first and last age of the study, both included."""

    period: tuple[date, date] | None = None
    """The first and last day of the study, both included."""

    by: list[str] = Field(default_factory=list)
    """Columns whose groups are graduated apart. `year` and `duration` are derived from dates."""

    age_basis: Literal["last", "nearest"] = "last"
    """Age last birthday or age nearest birthday."""

    rate_interval: Literal["life_year", "policy_year"] | None = None
    """In grouped data or a table, whether a year of age starts when the age changes or at a policy
    anniversary. By default, cells by issue age and duration, select tables and the SOA's insured
    tables are by `policy_year`, and the rest by `life_year`."""

    covariates: list[str] = Field(default_factory=list)
    """Columns that act on the hazard, as `covariate_effect` says. `"sex:smoker"` lets two of them
    interact, and `"smoker:age"` lets an effect change with age in a straight line."""

    reference_levels: dict[str, str] = Field(default_factory=dict)
    """The level of a covariate that the others are compared with, such as `region: town`. By
    default `male`, or else the first in order. Naming one makes a column of numbers a factor."""

    cluster: str | tuple[str, str] | None = None
    """The column whose rows share one frailty. Two columns, as in `[scheme, employer]`, give
    nested frailties, with the outer first. `frailties` is then `[none, gamma]` by default.
    Individual records only."""

    max_rejected: float = Field(default=0.05, ge=0, le=1)
    """The share of rows, of deaths or of amounts that may be rejected before the run stops."""

    max_age: int = Field(default=HUMAN_AGE_LIMIT, ge=1, le=20_000)
    """Rows with a greater age are rejected. Raise it when the times are not human ages: they then
    keep their unit, and their rates are not compared with human mortality."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates like 01/02/2020. By default the file decides."""

    date_system: Literal[1900, 1904, 1960, 1970] | None = None
    """The year from which dates that are counts of days start: 1900 or 1904 in spreadsheets, 1960
    in SAS and Stata, and 1970 in R. By default the file's own, or else 1900."""

    year_numbers: Literal["middle", "decimal", "months"] | None = None
    """How a date that is written as a year is read. `middle`: 2015 is the middle of that year.
    `decimal`: it is the start, and 2015.5 the middle. `months`: 2015.06 is June. By default, years
    with fractions are decimal."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark in numbers like 1,234. By default the file decides."""

    encoding: str | None = None
    """The code page of text files that are neither UTF-8 nor UTF-16, such as `cp1251`."""

    sheet: str | list[str] | None = None
    """The sheet to read, when several in a workbook hold data. Each of a list of sheets is read as
    a file of experience."""

    header_row: int | None = Field(default=None, ge=0)
    """The row or line that holds the headers, from 1, or 0 if none does. By default it is found."""

    cells: str | None = None
    """Where the table lies in the file or sheet, as in `A4:G106`. `A4:G`, `A:G` and `4:106` leave
    an end open. A range without a header takes the one above it."""

    header_words: dict[str, str] = Field(default_factory=dict)
    """Words to be read as part of the header of a column or role: its unit, scale, age basis or
    codes, as in `{Pension: monthly, sex: '0=female, 1=male'}`."""

    death_codes: list[str] = Field(default_factory=list)
    """The values of the status column that mean death. Every other value then means survival."""

    time_unit: Literal["days", "weeks", "months", "years"] | None = None
    """The unit of a follow-up time, of ages at entry and exit, or of grouped exposure, when the
    header does not say."""

    blanks: list[str] = Field(default_factory=list)
    """Further values that mean an empty cell, such as `'#N/A'`."""

    ignore: list[str] = Field(default_factory=list)
    """Columns that have no bearing on the study, though they look as if they might."""

    exposure_type: Literal["central", "initial"] | None = None
    """What the exposure column of grouped data holds, when its header (`Ex`) does not say."""

    band_width: int | None = Field(default=None, ge=1)
    """The most years that a row covers, when only its first age is written. A row ends where the
    next begins."""

    band_rates: Literal["band", "yearly"] | None = None
    """In a band of ages, whether q and initial exposure are for the whole band (the chance of
    dying in it, and the lives who start it) or for a year."""

    open_last_age: bool | None = None
    """Whether the last age stands for that age and all above it, when it is not written `85+`."""

    in_force_at: Literal["start", "middle", "end"] | None = None
    """When in its year a count in force was taken. By default the file decides."""

    extract_values: Literal["at_start", "newest"] = "at_start"
    """Where extracts differ on a policy's group, covariates or amount. `at_start`: each stretch of
    exposure takes what was known at its start. `newest`: the newest corrects the others."""

    late_reports: Literal["none", "estimate"] = "none"
    """`estimate` allows for deaths that are not yet reported, from the `report_date` of those that
    are. It needs records with dates."""

    deaths_only: bool = False
    """The files list the deaths of the `period`, and no survivors. Each life is then fitted and
    audited given that it died in that period. Such data often cannot show the level of mortality,
    and there is then no price unless a `table` supplies it."""

    first_duration: Literal[0, 1] | None = None
    """The duration of the first policy year, in grouped data and in the portfolio. By default each
    file decides."""

    rates_per: float | None = Field(default=None, gt=0)
    """1000 for rates per mille and 100 for percentages, when the header does not say."""

    mu_timing: Literal["year", "exact"] = "year"
    """Whether a table's `mu` at age x holds over the year from x, or at exact age x."""

    subtable: int | None = Field(default=None, ge=1)
    """Which of the tables in an XTbML or SOA file to read, from 1."""

    select_ages: Literal["issue", "attained"] | None = None
    """Whether a table lists its select rates by age at issue or by attained age. By default the
    file decides."""

    is_mortality: bool = False
    """Take a table as mortality although its name or its values suggest something else."""

    scale_rates: Literal["falls", "changes", "factors"] | None = None
    """Whether an improvement scale holds yearly `falls` in mortality, `changes`, which are
    negative where it falls, or `factors` such as 0.985. By default they are falls."""

    @field_validator("sheet")
    @classmethod
    def _one_sheet_or_several(cls, sheets: str | list[str] | None) -> str | list[str] | None:
        if isinstance(sheets, list) and len(set(sheets)) < 2:
            return next(iter(sheets), None)
        return sheets

    @field_validator("cells")
    @classmethod
    def _a_range(cls, cells: str | None) -> str | None:
        CellRange.of(cells)
        return cells

    @field_validator("date_system", "first_duration", mode="before")
    @classmethod
    def _a_number_as_text(cls, given: Any) -> Any:
        return int(given) if isinstance(given, str) and given.isdecimal() else given

    @field_validator("where", mode="before")
    @classmethod
    def _one_or_many_values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {column: as_list(values) for column, values in given.items()}

    @field_validator("reference_levels", mode="before")
    @classmethod
    def _a_flag_as_text(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: str(x) if isinstance(x, bool) else x for name, x in given.items()}

    @field_validator("ages", mode="before")
    @classmethod
    def _two_ages(cls, given: Any) -> Any:
        if isinstance(given, list | tuple | range) and len(given) > 2:
            raise ValueError(
                f"give only the first age and the last, as in [{given[0]}, {given[-1]}]"
            )
        return given

    @field_validator("period", mode="before")
    @classmethod
    def _days_and_not_years(cls, given: Any) -> Any:
        days = given if isinstance(given, list | tuple) else [given]
        if any(isinstance(day, int | float) or str(day).isdecimal() for day in days):
            raise ValueError("give the first and the last day, as in [2015-01-01, 2024-12-31]")
        return given

    @field_validator("cluster", mode="before")
    @classmethod
    def _one_or_two_levels(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) > 2:
            raise ValueError("name one column, or two: the outer and then the inner")
        if len({str(name).casefold() for name in given}) < len(given):
            raise ValueError("a column is named twice")
        return given if len(given) == 2 else next(iter(given), None)

    @field_validator("by", "covariates")
    @classmethod
    def _named_once(cls, names: list[str]) -> list[str]:
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError("a column is named twice")
        return names

    @field_validator("by")
    @classmethod
    def _derived_columns(cls, names: list[str]) -> list[str]:
        if "age" in map(str.casefold, names):
            raise ValueError("exposure is always by age, so leave `age` out")
        return [name.lower() if name.lower() in ("year", "duration") else name for name in names]

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in ROLES:
                raise ValueError(f"unknown role '{role}'. {suggestion(role, ROLES)}")
        return columns

    @field_validator("ages")
    @classmethod
    def _ages_in_order(cls, ages: tuple[int, int] | None) -> tuple[int, int] | None:
        if ages and not 0 <= ages[0] <= ages[1]:
            raise ValueError("give the first age, 0 or more, and then the last")
        return ages

    @field_validator("period")
    @classmethod
    def _period_in_order(cls, period: tuple[date, date] | None) -> tuple[date, date] | None:
        if period and period[0] > period[1]:
            raise ValueError("the period ends before it starts")
        if period and (period[0].year < FIRST_YEAR or period[1].year > LAST_YEAR):
            raise ValueError(f"the period must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
        return period

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode("utf-8" if encoding is None else encoding)
        except LookupError:
            raise ValueError(f"unknown encoding '{encoding}'. Try one like cp1252") from None
        return encoding

    @property
    def cluster_columns(self) -> list[str]:
        """The columns that `cluster` names, with the outer first."""
        return list(as_list(self.cluster or ()))

    @property
    def allows_for_delay(self) -> bool:
        return self.late_reports == "estimate"

    @property
    def human(self) -> bool:
        """Whether the ages are those of people."""
        return self.max_age <= HUMAN_AGE_LIMIT

    @model_validator(mode="after")
    def _header_is_above_the_end(self) -> Self:
        if (self.header_row or 0) >= CellRange.of(self.cells).last_row:
            raise ValueError("`header_row` must be above the last row of `cells`")
        return self

    @model_validator(mode="after")
    def _covariates_can_be_fitted(self) -> Self:
        named = [*self.covariates, *(part for entry in self.covariates for part in parts_of(entry))]
        for name in named:
            if name.casefold() in map(str.casefold, self.by):
                raise ValueError(f"'{name}' cannot be in both `by` and `covariates`")
        for name in self.reference_levels:
            if name not in named:
                raise ValueError(f"`reference_levels` names '{name}', which is not a covariate")
        return self


def intake_from(intake: Intake | None, changes: dict[str, Any]) -> Intake:
    """`intake`, or the defaults, with these settings changed. A bad one raises InputError."""
    given = {name: getattr(intake, name) for name in Intake.model_fields} if intake else {}
    return validated(Intake, given | changes)
