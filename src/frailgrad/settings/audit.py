"""Settings for testing a graduation against the experience."""

from pydantic import Field

from frailgrad.settings.dispersion import Dispersion


class Auditing(Dispersion):
    """How strictly a graduation is tested, and how the results are laid out.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    significance: float = Field(default=0.05, gt=0, lt=0.5)
    """The chance of failing a true graduation, for each test and for the verdict as a whole."""

    least_expected_deaths: float = Field(default=5.0, ge=0)
    """Neighbouring ages are tested together until they expect this many deaths. 0: never."""

    age_band_width: int = Field(default=10, ge=1)
    """The width in years of the age bands for actual over expected deaths."""

    small_misfit: float = Field(default=0.03, ge=0, lt=1)
    """A rejection is called small if actual deaths are typically within this share of expected."""
