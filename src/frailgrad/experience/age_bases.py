"""Which exact ages a whole age stands for, by its age basis and its rate interval."""

from __future__ import annotations

from dataclasses import dataclass

LIFE_YEAR, POLICY_YEAR = "life_year", "policy_year"
EXACT = "exact"
# A life year begins on the day that the label changes. A policy year begins on an anniversary,
# which on average is half a year later.
_YEARS_BEFORE = {"last": 0.0, "nearest": 0.5, "next": 1.0}


@dataclass(frozen=True)
class YearOfAge:
    """`age_basis` is exact, last, nearest or next."""

    age_basis: str = EXACT
    rate_interval: str = LIFE_YEAR

    @property
    def years_before(self) -> float:
        """The year labelled x begins at exact age x less this."""
        if self.age_basis == EXACT:
            return 0.0
        if self.rate_interval == POLICY_YEAR:
            return _YEARS_BEFORE[self.age_basis] - 0.5
        return _YEARS_BEFORE[self.age_basis]

    def __str__(self) -> str:
        """Such as `by age last birthday, so age 60 covers exact ages 60 to 61`."""
        basis = "exact age" if self.age_basis == EXACT else f"age {self.age_basis} birthday"
        start = 60 - self.years_before
        covers = f"age 60 covers exact ages {start:g} to {start + 1:g}"
        if self.age_basis != EXACT and self.rate_interval == POLICY_YEAR:
            return f"by {basis} at the policy anniversary, so {covers} on average"
        return f"by {basis}, so {covers}"
