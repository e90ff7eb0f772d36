"""Every stage of a study in a row, in memory. The workflow's scripts each run one of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from frailgrad.errors import InputError
from frailgrad.experience.combining import read_in_memory
from frailgrad.settings import stages
from frailgrad.settings.inputs import Inputs
from frailgrad.settings.projection import ScaleFile
from frailgrad.settings.tables import StandardTables, needing_a_table
from frailgrad.study.audit import audit_graduations
from frailgrad.study.best_tables import best_tables
from frailgrad.study.export import export_tables
from frailgrad.study.expose import sum_exposure
from frailgrad.study.fit import fit_baselines, fit_frailties
from frailgrad.study.life_table import build_life_tables
from frailgrad.study.model_names import check_model_names
from frailgrad.study.portfolio import value_portfolio
from frailgrad.study.ranking import rank_tables, read_candidates
from frailgrad.study.records import AuditedStudy, FinishedStudy, Tables
from frailgrad.study.scale import flat_scale, read_scales
from frailgrad.study.select import select_graduations
from frailgrad.study.standard import dated, read_standards
from frailgrad.study.value import value_products


def run_stages(inputs: Inputs, settings: Mapping[str, Any]) -> FinishedStudy:
    """`settings` are those of `recorded_settings`. The user's own laws must have been loaded."""
    check_model_names(stages.ModelNames.of(settings))
    improvement = stages.ImprovementSettings.of(settings)
    scale, standard, ranking = flat_scale(improvement), None, None
    if isinstance(improvement.improvement, ScaleFile | list):
        scale = read_scales(inputs.improvement, improvement.improvement)
    if tables := StandardTables(table=settings["table"]).table:
        standard = read_standards(inputs.table, tables)
    experience = read_in_memory(inputs.files, stages.CombiningSettings.of(settings))
    exposure = sum_exposure(experience, stages.ExposureSettings.of(settings))
    if inputs.candidate_tables:
        ranked = stages.RankingSettings.of(settings)
        candidates = read_candidates(inputs.candidate_tables, ranked)
        ranking = rank_tables(experience, candidates, scale, improvement, ranked)
        if not standard and needing_a_table(settings["select"], settings["closure"]):
            standard = best_tables(ranking)
    standard = dated(standard, scale, improvement)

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
    lives, portfolio, exports = life_tables.lives, None, None
    if settings["export"]:
        exports = export_tables(study, lives, stages.ExportSettings.of(settings))
    values = value_products(study, lives, stages.ValueSettings.of(settings), ranking)
    for source in inputs.portfolio.values():
        portfolio = value_portfolio(study, lives, source, stages.PortfolioSettings.of(settings))
        if portfolio.problem:
            raise InputError(portfolio.problem)
    return FinishedStudy(
        experience=experience,
        exposure=exposure,
        standard=standard,
        scale=scale,
        ranking=ranking,
        selection=selection,
        audits=audits,
        posteriors=posteriors,
        life_tables=life_tables,
        values=values,
        portfolio=portfolio,
        exports=exports,
    )
