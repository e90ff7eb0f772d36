"""Settings for the life table and the expected present values."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from frailgrad.errors import InputError
from frailgrad.settings.base import Settings, suggestion

CLOSING_AGE = 120
RADIX = 100_000
# The values of `closure`.
WHERE_NEEDED, NO_CLOSURE, LOGISTIC, INTO_TABLE = "auto", "law", "logistic", "table"
SHARED_FRAILTY_HAS_NO_CLASSES = (
    "`frailty_classes` cuts each life's own frailty, so it cannot go with couples or a `cluster`."
)

PaymentMethod = Literal["uniform_deaths", "woolhouse", "exact"]
ProductName = Literal[
    "annuity_due",
    "annuity_immediate",
    "annuity_mthly",
    "annuity_continuous",
    "increasing_annuity",
    "temporary_annuity",
    "deferred_annuity",
    "pension",
    "whole_life_assurance",
    "term_assurance",
    "term_assurance_continuous",
    "endowment_assurance",
    "whole_life_premium",
    "term_premium",
    "endowment_premium",
    "pension_premium",
]
BENEFITS: list[str] = [name for name in get_args(ProductName) if not name.endswith("premium")]
"""The products that a policy in a portfolio may have."""
WITH_TERM = [name for name in BENEFITS if name.startswith(("term", "temporary", "endowment"))]
_Age = Annotated[int, Field(ge=0, le=200)]


def read_rate(given: Any) -> float:
    """A yearly rate of interest from 0.05 or "5%". A bare 5 is refused."""
    text = str(given).strip()
    try:
        rate = float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    except ValueError:
        raise InputError(
            f"'{given}' is no rate of interest. Write 0.05 or 5%, or a yield curve as spot rates "
            "by term, such as {1: 0.03, 10: 0.04}."
        ) from None
    if not -1 < rate < 1:
        raise InputError(
            f"an interest rate of {given} means {100 * rate:g}% a year. Rates lie between -1 "
            "and 1: write 0.05 for 5%."
        )
    return rate


def read_curve(given: Any) -> dict[float, float]:
    """Spot rates by term in years, in order of term."""
    try:
        rates = {float(term): rate for term, rate in given.items()}
    except (TypeError, ValueError):
        rates = {}
    if not rates or not all(0 < term < float("inf") for term in rates):
        raise InputError(
            "a yield curve gives spot rates by terms of more than 0 years, such as "
            "{1: 0.03, 10: 0.04}."
        )
    return {term: read_rate(rates[term]) for term in sorted(rates)}


class Valuation(Settings):
    """The basis on which a graduation is turned into a life table and prices.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    interest: float | dict[float, float] = 0.05
    """The effective yearly rate (`0.05` or `5%`; zero and negative are allowed), or a yield curve
    as spot rates by term in years, such as `{1: 0.03, 10: 0.04}`."""

    opening_age: _Age | None = None
    """The first age of the life table. By default, the first age of the data."""

    closing_age: _Age = CLOSING_AGE
    """The last age of the life table: whoever reaches it dies within the year."""

    radix: float = Field(default=RADIX, gt=0)
    """The number alive at the first age of the life table."""

    products: list[ProductName] = Field(default=list(get_args(ProductName)), min_length=1)
    """The annuities, assurances and net premiums to value."""

    valuation_ages: list[NonNegativeFloat] | None = Field(default=None, min_length=1)
    """The exact ages at which products are valued. By default, round ages across the data."""

    terms: list[PositiveInt] = Field(default=[10, 20], min_length=1)
    """The terms in years of temporary annuities, term assurances and endowments."""

    retirement_age: _Age = 65
    """The age at which deferred annuities and pensions start."""

    payment_frequency: int = Field(default=12, ge=1, le=365)
    """Payments a year of `annuity_mthly` and `pension`."""

    payment_method: PaymentMethod = "uniform_deaths"
    """How payments within a year are valued: with deaths uniform between birthdays, by
    Woolhouse's two-term formula, or exactly under the law."""

    interval_draws: int = Field(default=1000, ge=100, le=20_000)
    """Draws of the fitted parameters behind the 95% intervals of life expectancy and EPVs."""

    @field_validator("interest", mode="before")
    @classmethod
    def _read_interest(cls, given: Any) -> float | dict[float, float]:
        return read_curve(given) if isinstance(given, dict) else read_rate(given)

    @field_validator("products", mode="before")
    @classmethod
    def _know_products(cls, given: Any) -> Any:
        known = list(get_args(ProductName))
        for name in given if isinstance(given, list) else [given]:
            if isinstance(name, str) and name not in known:
                raise ValueError(f"unknown product '{name}'. {suggestion(name, known)}")
        return given

    @model_validator(mode="after")
    def _ages_precede_closing(self) -> Self:
        oldest = {
            "opening_age": self.opening_age or 0,
            "valuation_ages": max(self.valuation_ages or [0]),
        }
        for name, age in oldest.items():
            if age >= self.closing_age + 1:
                raise ValueError(f"{name}: {age:g} is past the closing_age of {self.closing_age}.")
        return self


class Closing(Settings):
    """The rates at the oldest ages."""

    closure: Literal["auto", "law", "logistic", "table"] = "auto"
    """`law` continues the graduation itself, `logistic` bends it towards a force of 1, and `table`
    blends it into the study's `table`. `auto` is `law`, except that under `select: auto` the
    logistic closure replaces rates at 100 to 110 that are too low for human lives."""

    closure_age: int | None = Field(default=None, ge=1, le=200)
    """The first age that a closure replaces. By default, the age from which the data hold fewer
    than 100 deaths and fewer than 1% of all."""

    @property
    def replaces_oldest_ages(self) -> bool:
        """Whether a closure is asked for by name."""
        return self.closure in (LOGISTIC, INTO_TABLE)


class RiskClasses(Settings):
    """Classes of lives by their frailty, as for enhanced annuities."""

    frailty_classes: list[PositiveFloat] = Field(default_factory=list, max_length=20)
    """The frailties at which to cut the lives into risk classes, such as `[1.04, 1.31]`. The mean
    frailty at birth is 1."""

    @field_validator("frailty_classes")
    @classmethod
    def _rising(cls, cuts: list[float]) -> list[float]:
        if sorted(set(cuts)) != cuts:
            raise ValueError("give each frailty once, from the least to the greatest.")
        return cuts
