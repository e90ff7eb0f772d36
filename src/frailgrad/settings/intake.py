"""Settings for reading, checking and exposing a study's files."""

from datetime import date
from typing import Literal

from pydantic import Field

from frailgrad.settings.base import Settings


class Intake(Settings):
    """How files are read, and which part of them the study takes."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The file's column for a role, such as `entry_age: enter`. Usual headers need none."""

    where: dict[str, list[str]] = Field(default_factory=dict)
    """Keep only rows whose column holds one of these values."""

    ages: tuple[int, int] | None = None
    """The first and last age of the study, both included."""

    period: tuple[date, date] | None = None
    """The first and last day of the study, both included."""

    by: list[str] = Field(default_factory=list)
    """Columns whose groups are graduated apart. `year` and `duration` are derived from dates."""

    age_basis: Literal["last", "nearest"] = "last"
    """Age last birthday or age nearest birthday."""

    covariates: list[str] = Field(default_factory=list)
    """Columns that multiply the hazard (proportional hazards). Individual records only."""

    cluster: str | None = None
    """The column whose rows share one frailty. Individual records only."""
