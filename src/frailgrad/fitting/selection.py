"""Ranking fits, choosing one, and the tables that report them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit, FrailtyTest, Parameter
from frailgrad.models.model import plain_name
from frailgrad.settings.base import suggestion
from frailgrad.settings.methods import BEST_LAW

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = BEST_LAW.names
FIT_COLUMNS = ["baseline", "frailty", "n_parameters", "loglik", "aic", "bic", "converged", "note"]


def criterion_of(rule: str) -> str:
    """That by which fits are ranked under this value of `select`."""
    return rule if rule in CRITERIA else "aic"


def rank(fits: Sequence[Fit], criterion: str = "aic") -> list[Fit]:
    """The converged fits that share the first law's likelihood, best first.

    The criterion allows for over-dispersion. Fits that tie to within rounding keep their order.
    """
    if not fits:
        return []
    first = min(fits, key=lambda fit: not fit.is_law)
    comparable = [fit for fit in fits if fit.converged and _terms(fit) == _terms(first)]
    return sorted(comparable, key=lambda fit: round(_score(fit, criterion), 4))


def ranked_laws(fits: Sequence[Fit], criterion: str = "aic") -> list[Fit]:
    """Those among which a criterion selects, best first."""
    return [fit for fit in rank(fits, criterion) if fit.is_law]


def select(fits: Sequence[Fit], rule: str = "aic") -> tuple[Fit, str]:
    """Choose one of several fits.

    Args:
        fits: Fits to the same data, such as those of `fit_all`.
        rule: `aic`, `bic`, or the name of a model.

    Returns:
        The chosen fit, and a sentence that says how it was chosen.

    Raises:
        InputError: If no law converged, or the named model was not fitted or did not converge, or
            the laws were fitted to samples of different sizes.
    """
    if rule not in CRITERIA:
        chosen = _named(fits, plain_name(rule))
        return chosen, f"You chose {chosen.name} with the `select` setting. {_place(chosen, fits)}"
    laws = ranked_laws(fits, rule)
    if not laws:
        raise InputError(
            f"No law converged, so none can be selected. {fits[0].name}: {fits[0].note}"
        )
    _require_one_sample(fits, laws[0])
    best, score = laws[0], _score(laws[0], rule)
    if len(laws) == 1:
        law = f"law that converged on the {best.likelihood} likelihood"
        return best, f"{best.name} was selected as the only {law}."
    return best, (
        f"{best.name} was selected for the lowest {_criterion(best, rule)} ({score:.2f}) of the "
        f"{len(laws)} laws that converged on the {best.likelihood} likelihood. The next, "
        f"{laws[1].name}, is {abs(_score(laws[1], rule) - score):.2f} higher."
    )


def fits_table(fits: Sequence[Fit], selected: Fit | None = None, rule: str = "aic") -> pd.DataFrame:
    """Tabulate how well each model fits.

    Args:
        fits: Fits to the same data, such as those of `fit_all`.
        selected: The fit to mark as selected.
        rule: `aic` or `bic`, by which to rank them. Any other name ranks by AIC.

    Returns:
        The table of `fits.csv`. `rank` is blank for a fit that cannot be ranked. `qaic` and `qbic`
        decide it, and are `aic` and `bic` where the `variance_ratio` is 1.
    """
    ranked = rank(fits, criterion_of(rule))
    rows = [
        {
            "model": fit.name,
            **{column: getattr(fit, column) for column in FIT_COLUMNS},
            "selected": fit is selected,
            "likelihood": fit.likelihood,
            "rank": ranked.index(fit) + 1 if fit in ranked else None,
            "variance_ratio": fit.dispersion,
            "qaic": fit.qaic,
            "qbic": fit.qbic,
        }
        for fit in fits
    ]
    table = _frame(rows)
    table["rank"] = table["rank"].astype("Int64")
    return table


def parameters_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Tabulate the estimates of the converged fits.

    Args:
        fits: Fits to the same data, such as those of `fit_all`.

    Returns:
        A row for each `model` and `parameter`, with its `estimate`, `se`, 95% limits `lower` and
        `upper`, and whether it was `fixed`.
    """
    rows = [
        {"model": fit.name, "parameter": p.name, **vars(p)}
        for fit in fits
        for p in (_estimates_of(fit) if fit.converged else ())
    ]
    return _frame(rows, ["model", "parameter", *(f.name for f in fields(Parameter)[1:])])


def frailty_tests_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Tabulate the likelihood-ratio tests for frailty.

    Args:
        fits: Fits to the same data, such as those of `fit_all`.

    Returns:
        A row for each fit that was tested, and for each level of a nested one. It has the frailty
        parameter's `estimate`, the `statistic`, its `p_value`, and 95% profile limits.
    """
    rows = [
        {"model": fit.name, "estimate": fit.estimates[test.parameter], **asdict(test)}
        for fit in fits
        for test in fit.frailty_tests
    ]
    parameter, *rest = (f.name for f in fields(FrailtyTest))
    return _frame(rows, ["model", parameter, "estimate", *rest])


def _estimates_of(fit: Fit) -> list[Parameter]:
    """A level that was only assumed is blank."""
    assumed = () if fit.has_level else fit.model.centring(1.0)
    return [Parameter(p.name, math.nan) if p.name in assumed else p for p in fit.parameters]


def _require_one_sample(fits: Sequence[Fit], best: Fit) -> None:
    for fit in fits:
        alike = fit.converged and fit.is_law and fit.likelihood == best.likelihood
        if alike and fit.observations != best.observations:
            raise InputError(
                f"{best.name} has n = {best.observations:,} and {fit.name} has n = "
                f"{fit.observations:,}. A criterion can only choose among fits to the same data."
            )


def _terms(fit: Fit) -> tuple[str, int, float]:
    return fit.likelihood, fit.observations, fit.dispersion


def _score(fit: Fit, criterion: str) -> float:
    return {"aic": fit.qaic, "bic": fit.qbic}[criterion]


def _criterion(fit: Fit, criterion: str) -> str:
    return f"Q{criterion.upper()}" if fit.dispersion > 1 else criterion.upper()


def _place(chosen: Fit, fits: Sequence[Fit]) -> str:
    """Where a fit that was chosen by name stands."""
    ranked = rank(fits)
    if chosen not in ranked:
        return "It is fitted by another method than the other models, so it has no rank among them."
    place = f"It ranks {ranked.index(chosen) + 1} of {len(ranked)} by {_criterion(chosen, 'aic')}"
    if chosen is ranked[0]:
        return f"{place}."
    return f"{place}, {abs(chosen.qaic - ranked[0].qaic):.2f} above {ranked[0].name}."


def _named(fits: Sequence[Fit], name: str) -> Fit:
    by_name = {fit.name: fit for fit in fits}
    if name not in by_name:
        hint = suggestion(name, [*CRITERIA, *by_name])
        raise InputError(f"`select: {name}` is neither a rule nor a fitted model. {hint}")
    if not by_name[name].converged:
        raise InputError(f"`select` names {name}, which did not converge. {by_name[name].note}")
    return by_name[name]


def _frame(rows: list[dict[str, Any]], columns: list[str] | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
