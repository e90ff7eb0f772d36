"""What the audit of a fit takes from it, and when cells cannot test it."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import DURATION, YEAR, Strata
from frailgrad.models.fitted import Fitted
from frailgrad.models.model import ClusterModel
from frailgrad.models.mortality import Mortality
from frailgrad.settings.audit import Auditing


@runtime_checkable
class AuditedFit(Fitted, Protocol):
    """The part of a `Fit` that bears on its audit."""

    @property
    def n_parameters(self) -> float: ...

    @property
    def dispersion(self) -> float: ...

    @property
    def weight(self) -> str: ...


def allowing_for(fit: AuditedFit, settings: Auditing) -> Auditing:
    """The settings with the fit's variance ratio, unless they were given one of their own."""
    if fit.dispersion > 1 and "overdispersion" not in settings.model_fields_set:
        return settings.model_copy(update={"overdispersion": fit.dispersion})
    return settings


def require_testable(fitted: Mortality, cells: Cells | Strata) -> None:
    """Refuse a fit whose rates depend on something that the cells do not record."""
    axes, timing = cells.levels if isinstance(cells, Strata) else {}, fitted.timing
    if set(fitted.covariate_names) - set(cells.covariates if isinstance(cells, Strata) else ()):
        raise InputError(
            f"The fit has covariates ({', '.join(fitted.covariate_names)}), and cells do not say "
            "whose they are. Give `fit.mortality({...})` and the cells of the lives with those "
            "values, or run a study, which audits each life at its own rates."
        )
    if isinstance(fitted, ClusterModel):
        raise InputError(
            "The fit has a frailty for each cluster, and cells do not say whose they are. Run a "
            "study, or give `fit.mortality()` to test a cluster of frailty 1."
        )
    if timing and timing.year is not None and YEAR not in axes:
        raise InputError(
            "The fit has a trend, and these cells have no calendar years. Give `Strata` by year, "
            "or `fit.mortality()` to test the rates of its last year."
        )
    if timing and timing.select_period and DURATION not in axes:
        raise InputError(
            "The fit has select effects, and these cells have no durations. Give `Strata` by "
            "duration, or `fit.mortality()` to test its ultimate rates."
        )
