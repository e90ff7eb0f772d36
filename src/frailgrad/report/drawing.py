"""The figure files of a study, from its result tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pandas as pd
from matplotlib.figure import Figure

from frailgrad.audit.ratios import actual_over_expected
from frailgrad.groups import Group, group_label
from frailgrad.progress import tracked
from frailgrad.report import couple_figures, posterior_figures, study_figures
from frailgrad.report.contents import RATINGS, Contents
from frailgrad.report.style import figure_bytes, literal
from frailgrad.settings.axes import AMOUNTS
from frailgrad.study.records import GroupVerdict

Drawn = tuple[str, Group, Figure]


def graduation_figures(contents: Contents) -> dict[str, bytes]:
    """The figures of the fits and their audit, which no setting of the valuation changes."""
    return _files(contents, _of_populations(contents)) | _files(contents, _of_groups(contents))


def couple_value_figures(contents: Contents) -> dict[str, bytes]:
    drawn = (
        ("couple_epv", group, couple_figures.couple_ratio_figure(rows, _first(contents, group)))
        for group in contents.groups
        if len(rows := contents.rows("couple_epv", group))
    )
    return _files(contents, drawn)


def _of_populations(contents: Contents) -> Iterator[Drawn]:
    for population in tracked(contents.populations, "drawing the figures of group {}"):
        verdict = contents.audits.selected(population)
        assert verdict is not None
        rates = contents.rows("graduation", population)
        crude = exposure = contents.rows("exposure", population)
        by_amounts = verdict.weight == AMOUNTS
        if by_amounts:
            crude = _by_amounts(rates[rates["model"] == verdict.model], verdict)
        figure = study_figures.rates_figure(crude, rates, verdict.basis, by_amounts)
        yield "rates", population, figure
        if len(cells := contents.rows("residuals_by_year", population, verdict.model)):
            figure = study_figures.heat_map_figure(cells, verdict.dispersion_allowed)
            yield "heat_map", population, figure
        judged = [one.model for one in contents.audits.verdicts_on(population)]
        figure = study_figures.residuals_figure(rates[rates["model"].isin(judged)])
        yield "residuals", population, figure
        if len(closures := contents.rows("closures", population)):
            yield "oldest_ages", population, study_figures.oldest_ages_figure(exposure, closures)
        if len(curves := contents.rows("survival_curves", population)) > 1:
            yield "survival", population, study_figures.survival_figure(curves)


def _by_amounts(graduation: pd.DataFrame, verdict: GroupVerdict) -> pd.DataFrame:
    """Crude rates by amounts with their limits, under the names of those by lives."""
    ratios = actual_over_expected(graduation, "age", verdict.dispersion_allowed)
    rates = ratios[["ratio", "lower", "upper"]].mul(graduation["graduated_rate"].to_numpy(), axis=0)
    return rates.set_axis(study_figures.RATES[verdict.basis][:3], axis=1).join(ratios["age"])


def _of_groups(contents: Contents) -> Iterator[Drawn]:
    for group in contents.groups:
        for name in RATINGS:
            clusters = contents.rows(name, group)
            varies = len(clusters) and clusters["lower"].notna().any()
            if varies and len(shown := contents.clusters(group, name)):
                yield name, group, study_figures.cluster_figure(shown)
        if len(aalen := contents.rows("aalen", group)) and aalen["estimate"].notna().any():
            yield "aalen", group, study_figures.aalen_figure(aalen)
        if len(survival := contents.rows("couple_survival", group)):
            risk, first = contents.rows("relative_risk", group), _first(contents, group)
            quantiles = contents.rows("couple_quantiles", group)
            yield "relative_risk", group, couple_figures.relative_risk_figure(risk, first)
            yield "couple_survival", group, couple_figures.couple_survival_figure(survival)
            yield "couple_quantiles", group, couple_figures.quantile_figure(quantiles)
    for group, model in contents.sampled:
        trace, bgr = (contents.rows(f"posterior_{kind}", group, model) for kind in ("trace", "bgr"))
        yield f"trace_{model}", group, posterior_figures.trace_figure(trace)
        yield f"bgr_{model}", group, posterior_figures.bgr_figure(bgr)


def _first(contents: Contents, group: Group) -> str:
    """The label of a couple's first life."""
    return str(contents.rows("couple_survival", group)["life"][0])


def _files(contents: Contents, drawn: Iterable[Drawn]) -> dict[str, bytes]:
    files, origin = {}, contents.summary["origin"]
    for name, group, figure in drawn:
        words = [origin and f"{origin.capitalize()} data", group_label(group)]
        if title := ", ".join(filter(None, words)):
            figure.suptitle(literal(title[:80]), fontsize=11)
        files[contents.figure_file(name, group)] = figure_bytes(figure)
    return files
