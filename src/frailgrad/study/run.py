"""Every stage of a study in a row, in memory. The workflow's scripts each run one of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from frailgrad.errors import InputError
from frailgrad.experience.combining import read_in_memory
from frailgrad.settings import stages
from frailgrad.settings.inputs import Inputs
from frailgrad.settings.projection import ScaleFile
from frailgrad.settings.study import TableFile
from frailgrad.study.audit import audit_graduations
from frailgrad.study.expose import sum_exposure
from frailgrad.study.fit import fit_baselines, fit_frailties
from frailgrad.study.life_table import build_life_tables
from frailgrad.study.model_names import check_model_names
from frailgrad.study.portfolio import value_portfolio
from frailgrad.study.records import AuditedStudy, FinishedStudy, Tables
from frailgrad.study.scale import flat_scale, read_scale
from frailgrad.study.select import select_graduations
from frailgrad.study.standard import dated, read_standard
from frailgrad.study.value import value_products


def run_stages(inputs: Inputs, settings: Mapping[str, Any]) -> FinishedStudy:
    """`settings` are those of `recorded_settings`. The user's own laws must have been loaded."""
    check_model_names(stages.ModelNames.of(settings))
    improvement = stages.ImprovementSettings.of(settings)
    scale, standard = flat_scale(improvement), None
    for source in inputs.improvement.values():
        scale = read_scale(source, ScaleFile(**settings["improvement"]))
    for source in inputs.table.values():
        standard = dated(read_standard(source, TableFile(**settings["table"])), scale, improvement)
    experience = read_in_memory(inputs.files, stages.CombiningSettings.of(settings))
    exposure = sum_exposure(experience, stages.ExposureSettings.of(settings))

    baselines = fit_baselines(experience, standard, stages.BaselineSettings.of(settings))
    fitted = fit_frailties(experience, standard, baselines, stages.FrailtySettings.of(settings))
    selection = select_graduations(
        experience, standard, fitted, stages.SelectionSettings.of(settings)
    )
    graduations = selection.graduations
    audits = audit_graduations(experience, standard, graduations, stages.AuditSettings.of(settings))
    posteriors: Tables = {}
    if settings["bayes"]:
        from frailgrad.study.posterior import sample_groups  # its libraries are slow to load

        posteriors = sample_groups(experience, graduations, stages.PosteriorSettings.of(settings))

    study = AuditedStudy(experience, graduations, audits, standard, scale)
    life_tables = build_life_tables(study, stages.LifeTableSettings.of(settings))
    lives, portfolio = life_tables.lives, None
    values = value_products(study, lives, stages.ValueSettings.of(settings))
    for source in inputs.portfolio.values():
        portfolio = value_portfolio(study, lives, source, stages.PortfolioSettings.of(settings))
        if portfolio.problem:
            raise InputError(portfolio.problem)
    return FinishedStudy(
        experience=experience,
        exposure=exposure,
        standard=standard,
        scale=scale,
        selection=selection,
        audits=audits,
        posteriors=posteriors,
        life_tables=life_tables,
        values=values,
        portfolio=portfolio,
    )
