"""The figures of a study: which it has, and the result tables that each is drawn from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frailgrad.audit.ratios import actual_over_expected
from frailgrad.groups import Group, group_label
from frailgrad.printing import with_and
from frailgrad.processes import each
from frailgrad.report import (
    couple_figures,
    factor_figures,
    portfolio_figures,
    posterior_figures,
    study_figures,
    table_figures,
)
from frailgrad.report.contents import RATINGS, Contents
from frailgrad.report.style import figure_bytes, literal, new_figure, styled
from frailgrad.settings.axes import AMOUNTS
from frailgrad.study.origin import joint_origin
from frailgrad.study.records import GroupVerdict

_SAME_DATE = 0.5


@dataclass(frozen=True)
class Drawing:
    """A figure of a group, which is not drawn until it is asked for."""

    name: str
    group: Group
    draw: Callable[[], Figure]
    origin: str | None = None
    """That of anything that it shows besides the study's data."""

    def figure(self, origin: str | None) -> Figure:
        figure, words, origin = self.draw(), [], joint_origin(origin, self.origin)
        if origin:
            words.append(f"{origin.capitalize()} data")
        if self.group:
            words.append(group_label(self.group))
        if words:
            figure.suptitle(literal(", ".join(words)[:80]), fontsize=11)
        return figure


def graduation_figures(contents: Contents) -> dict[str, bytes]:
    """The figures of the fits and their audit, which no setting of the valuation changes."""

    def draw(population: Group) -> dict[str, bytes]:
        return _files(contents, of_population(contents, population))

    files: dict[str, bytes] = {}
    for own in each(draw, contents.populations, "drawing the figures of group {}"):
        files |= own
    for group in contents.groups:
        files |= _files(contents, of_group(contents, group))
    return files


def value_figures(contents: Contents) -> dict[str, bytes]:
    """The figures of the life tables and the values."""
    files = _files(contents, [*of_family(contents), *of_portfolio(contents)])
    for group in contents.groups:
        files |= _files(contents, of_couple_values(contents, group))
    return files


def of_population(contents: Contents, group: Group) -> Iterator[Drawing]:
    verdict = contents.audits.selected(group)
    assert verdict is not None
    if len(factors := contents.rows("factors", group)) and len(
        factor_figures.levels_drawn(factors)
    ):
        yield Drawing("factors", group, partial(factor_figures.relativities_figure, factors))
    if not contents.results.has_exposure:
        return
    if len(steps := contents.rows("frailty_by_factors", group)) and steps["variance"].notna().any():
        yield Drawing("frailty_by_factors", group, partial(factor_figures.frailty_figure, steps))
    yield Drawing("rates", group, partial(_rates_figure, contents, group))
    if len(cells := contents.rows("residuals_by_year", group, verdict.model)):
        draw = partial(study_figures.heat_map_figure, cells, verdict.dispersion_allowed)
        yield Drawing("heat_map", group, draw)
    rates = contents.rows("graduation", group)
    judged = rates["model"].isin([one.model for one in contents.audits.verdicts_on(group)])
    yield Drawing("residuals", group, partial(study_figures.residuals_figure, rates[judged]))
    if len(ratios := contents.rows("table_ratios", group)):
        yield Drawing("candidate_tables", group, partial(table_figures.candidates_figure, ratios))
    if len(closures := contents.rows("closures", group)):
        crude, before = contents.rows("exposure", group), contents.results.year_of_age.years_before
        date = closures["rates_date"].iloc[0] if "rates_date" in closures else math.nan
        dates = _dates(contents, group, date)
        draw = partial(study_figures.oldest_ages_figure, crude, closures, before, dates)
        yield Drawing("oldest_ages", group, draw)
    if len(curves := contents.rows("survival_curves", group)) > 1:
        yield Drawing("survival", group, partial(study_figures.survival_figure, curves))


def of_group(contents: Contents, group: Group) -> Iterator[Drawing]:
    for name in RATINGS:
        clusters = contents.rows(name, group)
        varies = len(clusters) and clusters["lower"].notna().any()
        if varies and len(shown := contents.clusters(group, name)):
            yield Drawing(name, group, partial(study_figures.cluster_figure, shown))
    if len(aalen := contents.rows("aalen", group)) and aalen["estimate"].notna().any():
        yield Drawing("aalen", group, partial(study_figures.aalen_figure, aalen))
    if len(survival := contents.rows("couple_survival", group)):
        risk, first = contents.rows("relative_risk", group), _first(contents, group)
        quantiles = contents.rows("couple_quantiles", group)
        of_couples = {
            "relative_risk": partial(couple_figures.relative_risk_figure, risk, first),
            "couple_survival": partial(couple_figures.couple_survival_figure, survival),
            "couple_quantiles": partial(couple_figures.quantile_figure, quantiles),
        }
        yield from (Drawing(name, group, draw) for name, draw in of_couples.items())
    for model in contents.sampled(group):
        trace, bgr = (contents.rows(f"posterior_{kind}", group, model) for kind in ("trace", "bgr"))
        yield Drawing(f"trace_{model}", group, partial(posterior_figures.trace_figure, trace))
        yield Drawing(f"bgr_{model}", group, partial(posterior_figures.bgr_figure, bgr))


def of_family(contents: Contents) -> Iterator[Drawing]:
    """All the tables of groups that were graduated together."""
    results = contents.results
    if contents.is_family:
        draw = partial(
            factor_figures.family_figure, results.table("life_table"), results.group_columns
        )
        yield Drawing("family", {}, draw)


def of_portfolio(contents: Contents) -> Iterator[Drawing]:
    risk = contents.rows("portfolio_risk", {})
    if len(risk) and risk["sd"].iloc[-1] > 0:
        origin = contents.results.portfolio_notes.origin
        yield Drawing("portfolio_risk", {}, partial(portfolio_figures.risk_figure, risk), origin)


def waterfall(steps: pd.DataFrame, origin: str | None) -> bytes:
    """The chart of why a liability moved, as a file. A step that is not known is left out."""
    known = steps[steps["change"].notna() | steps["step"].isin(["old", "new"])]
    drawing = Drawing("liability", {}, partial(portfolio_figures.waterfall_figure, known))
    with styled(for_files=True):
        return figure_bytes(drawing.figure(origin))


def of_couple_values(contents: Contents, group: Group) -> Iterator[Drawing]:
    if len(rows := contents.rows("couple_epv", group)):
        draw = partial(couple_figures.couple_ratio_figure, rows, _first(contents, group))
        yield Drawing("couple_epv", group, draw)


def draw_rates(contents: Contents, group: Group, axes: Axes) -> None:
    verdict, rates = contents.audits.selected(group), contents.rows("graduation", group)
    assert verdict is not None
    if contents.results.deaths_only:
        study_figures.draw_deaths(axes, rates)
        return
    crude, by_amounts = contents.rows("exposure", group), verdict.weight == AMOUNTS
    shock_years = contents.rows("shock_years", group).get("year", ())
    if by_amounts or len(shock_years):
        crude = _as_tested(rates[rates["model"] == verdict.model], verdict)
    table, dates = contents.audits.table_of(group), study_figures.NO_DATES
    if table and table.base_year and table.is_projected and _years(contents, group):
        dates = study_figures.Dates(curve=f"moved from {table.base_year:g} to the data's years")
    elif table and table.base_year:
        dates = _dates(contents, group, table.base_year + 0.5)
    if len(shock_years):
        dates = replace(dates, crude=f"without {with_and(map(str, sorted(set(shock_years))))}")
    study_figures.draw_rates(axes, crude, rates, verdict.basis, by_amounts, dates)


def _years(contents: Contents, group: Group) -> tuple[int, int] | None:
    """The first and the last calendar year of a population's data."""
    if "year" in group:
        years = pd.to_numeric(pd.Series([group["year"]]), errors="coerce").dropna()
    else:
        years = contents.rows("exposure_by_year", group).get("year", ())
    return (int(min(years)), int(max(years))) if len(years) else None


def _dates(contents: Contents, group: Group, date: float) -> study_figures.Dates:
    """For a curve of this `date`. Nothing is said if that is about the middle of the data."""
    if math.isnan(date):
        return study_figures.NO_DATES
    curve, years = f"rates of {round(date - 0.5, 1):g}", _years(contents, group)
    if years is None:
        return study_figures.Dates(curve=curve)
    first, last = years
    if abs(date - (first + last + 1) / 2) < _SAME_DATE:
        return study_figures.NO_DATES
    return study_figures.Dates(f"{first} to {last}" if first < last else str(first), curve)


def _rates_figure(contents: Contents, group: Group) -> Figure:
    figure = new_figure()
    draw_rates(contents, group, figure.add_subplot())
    return figure


def _as_tested(graduation: pd.DataFrame, verdict: GroupVerdict) -> pd.DataFrame:
    """Crude rates with their limits, by any amounts and without shock years, named as usual."""
    ratios = actual_over_expected(graduation, "age", verdict.dispersion_allowed)
    rates = ratios[["ratio", "lower", "upper"]].mul(graduation["graduated_rate"].to_numpy(), axis=0)
    return rates.set_axis(study_figures.RATES[verdict.basis][:3], axis=1).join(ratios["age"])


def _first(contents: Contents, group: Group) -> str:
    """The label of a couple's first life."""
    return str(contents.rows("couple_survival", group)["life"][0])


def _files(contents: Contents, drawings: Iterable[Drawing]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    with styled(for_files=True):
        for one in drawings:
            figure = one.figure(contents.results.origin)
            files[contents.figure_file(one.name, one.group)] = figure_bytes(figure)
    return files
