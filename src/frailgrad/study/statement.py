"""A basis in the words that actuaries use, as in "112% of S1PMA less 1 year"."""

from __future__ import annotations

from frailgrad.fitting.adjustments import AGE_SHIFT, MULTIPLE
from frailgrad.fitting.auto.graduation import WEIGHT
from frailgrad.fitting.deaths_only import FROM_TABLE
from frailgrad.fitting.result import Fit
from frailgrad.models.model import covariates_of
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.methods import BLEND, TABLE
from frailgrad.settings.study import Rating
from frailgrad.study.standard import Standard


def table_in_words(standard: Standard, multiple: float, age_shift: float) -> str:
    return adjusted_in_words(standard.title or standard.name, multiple, age_shift)


def rates_in_words(fit: Fit, standard: Standard | None, rating: Rating, shock_years: str) -> str:
    """Those of a selected graduation, with any rating of the life."""
    table = ""
    if standard and fit.method.table == "needed":
        multiple = fit.estimates.get(MULTIPLE, standard.multiple)
        if fit.method is BLEND:
            multiple *= fit.estimates["ratio"]
        table = table_in_words(standard, multiple, fit.estimates.get(AGE_SHIFT, standard.age_shift))
    words = fit.method.in_words.format(name=fit.name, table=table)
    if standard and WEIGHT + TABLE.name in fit.estimates:
        words += f" and the shape of {standard.title or standard.name}"
    if fit.method.is_fitted and fit.weight == AMOUNTS:
        words += " (fitted by amounts)"
    if shock_years:
        words += f" without the excess mortality of {shock_years}"
    if fit.level_from == FROM_TABLE and standard:
        words += (
            f", at the level of {table_in_words(standard, standard.multiple, standard.age_shift)}"
        )
    if fit.method.states_a_table and covariates_of(fit.model):
        words += " for the reference life, times the fitted relativities"
    if rating == Rating():
        return words
    rated = adjusted_in_words("that", rating.multiple, rating.age_shift)
    added = f" with {rating.addition:g} added to the force" if rating.addition else ""
    return f"{words} (rated to {rated}{added})"


def adjusted_in_words(name: str, multiple: float, age_shift: float) -> str:
    percent, years = round(100 * multiple, 1), round(age_shift, 2)
    words = name if percent == 100 and years else f"{percent:g}% of {name}"
    if not years:
        return words
    unit = "year" if abs(years) == 1 else "years"
    return f"{words} {'plus' if years > 0 else 'less'} {abs(years):g} {unit}"
