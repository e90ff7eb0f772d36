"""Settings for how far thin experience leans on a standard table."""

from pydantic import Field

from frailgrad.settings.base import Settings


class Credibility(Settings):
    """How the experience is weighed against the study's `table`."""

    lean_on_table: bool = True
    """Whether the table is among the shapes that `select: auto` averages. If not, it is only
    audited, and the graduation owes it nothing."""

    credibility_tolerance: float = Field(default=0.05, gt=0, lt=1)
    """Limited fluctuation: the relative error in A/E that full credibility allows."""

    credibility_probability: float = Field(default=0.9, gt=0, lt=1)
    """Limited fluctuation: the chance that A/E lies within that error."""

    credibility_spread: float = Field(default=0.2, gt=0)
    """Buhlmann: the standard deviation of the true A/E among portfolios like this one. That among
    the study's own groups is estimated."""
