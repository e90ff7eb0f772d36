"""The records of a study as the files of a results folder, and back.

A field that an earlier release did not write takes its record's default.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import pandas as pd

from frailgrad.experience.result import FACTS, Experience
from frailgrad.files import Content
from frailgrad.fitting.result import Fit
from frailgrad.settings.axes import Axes
from frailgrad.study.origin import with_origin
from frailgrad.study.records import (
    Audits,
    Choice,
    DataDates,
    FinishedStudy,
    Graduation,
    GroupVerdict,
    LifeNote,
    LifeTables,
    Outcomes,
    PortfolioNotes,
    Selection,
    TableNotes,
    Tables,
    TabulatedLife,
    ValuedPortfolio,
    Values,
)
from frailgrad.study.scale import Scale
from frailgrad.study.standard import Standard

Files = dict[str, Content]
"""The content of result files, by their names."""
Json = Mapping[str, Any]


def study_files(study: FinishedStudy, scale_was_read: bool) -> Files:
    files: Files = {"rejected.csv": study.experience.rejected}
    files |= exposure_files(study.experience, study.exposure)
    if study.standard:
        files |= standard_files(study.standard)
    if study.scale and scale_was_read:
        files |= scale_files(study.scale)
    files |= selection_files(study.selection) | audit_files(study.audits)
    files |= table_files(study.posteriors) | life_table_files(study.life_tables)
    files |= value_files(study.values)
    if study.portfolio:
        files |= portfolio_files(study.portfolio)
    return files


def table_files(tables: Tables) -> Files:
    return {f"{name}.csv": table for name, table in tables.items()}


# Experience


def exposure_files(experience: Experience, tables: Tables) -> Files:
    facts = {name: getattr(experience, name) for name in FACTS}
    return table_files(tables) | {"experience.json": facts}


# The standard table and the scale


def standard_files(standard: Standard) -> Files:
    return {"audited_table.csv": with_origin(standard.rates, standard.origin)}


def standard_from_results(
    rates: pd.DataFrame, notes: TableNotes, uses_select_rates: bool
) -> Standard:
    """The table as it was read, from audited_table.csv and what verdict.json says of it."""
    return Standard(
        name=notes.name,
        rates=rates.drop(columns="origin", errors="ignore"),
        years_before=notes.years_before,
        sex=notes.sex,
        uses_select_rates=uses_select_rates,
        year_in_title=notes.year_in_title,
        stated_year=notes.stated_year,
        base_year=notes.stated_year,
        notes=notes.notes,
    )


def scale_files(scale: Scale) -> Files:
    return {"improvement.csv": scale.rates}


def rates_to_json(record: Standard | Scale) -> dict[str, Any]:
    """A table as it was read, or a scale, for the steps that follow."""
    saved = {field.name: getattr(record, field.name) for field in fields(record)}
    rates = record.rates.astype(object)
    return saved | {"rates": rates.where(rates.notna(), None).to_dict("list")}


def standard_from_json(saved: Json) -> Standard:
    return Standard(**{**saved, "rates": pd.DataFrame(saved["rates"])})


def scale_from_json(saved: Json) -> Scale:
    return Scale(**{**saved, "rates": pd.DataFrame(saved["rates"])})


# Fits


def selection_files(selection: Selection) -> Files:
    models = graduations_to_json(selection.graduations)
    return table_files(selection.tables) | {"models.json": models}


def graduations_to_json(graduations: Iterable[Graduation]) -> list[dict[str, Any]]:
    return [
        {
            "group": graduation.group,
            "selected": graduation.selected.name if graduation.selected else None,
            "reason": graduation.reason,
            "rule": graduation.rule,
            "axes": graduation.axes.model_dump(),
            "fits": [fit.to_json() for fit in graduation.fits],
        }
        for graduation in graduations
    ]


def graduation_from_json(saved: Json) -> Graduation:
    """Any law of the user's own must have been loaded."""
    fits = tuple(map(Fit.from_json, saved["fits"]))
    return Graduation(
        group=saved["group"],
        fits=fits,
        selected=next((fit for fit in fits if fit.name == saved["selected"]), None),
        reason=saved["reason"],
        rule=saved.get("rule", ""),
        axes=Axes(**saved.get("axes", {})),
    )


def choice_from_json(saved: Json) -> Choice:
    return Choice(saved["group"], saved["selected"], saved["reason"], bool(saved["fits"]))


def selected_from_json(saved: Json, with_own_laws: bool) -> Fit | None:
    """The selected fit alone, unless it is a law and the user's own laws are not loaded."""
    for fit in saved["fits"]:
        if fit["name"] == saved["selected"] and not (with_own_laws and fit["baseline"]):
            return Fit.from_json(fit)
    return None


# The audit


def audit_files(audits: Audits) -> Files:
    verdicts = [asdict(verdict) for verdict in audits.verdicts]
    for verdict in verdicts:
        if not verdict["beside_law"]:
            del verdict["beside_law"]
    saved = {
        "verdicts": verdicts,
        "table": asdict(audits.table) if audits.table else None,
        "warnings": audits.warnings,
        "outcomes": [asdict(outcomes) for outcomes in audits.outcomes],
    }
    return table_files(audits.tables) | {"verdict.json": saved}


def audits_from_json(saved: Json) -> Audits:
    """Without their tables."""
    return Audits(
        verdicts=[GroupVerdict(**verdict) for verdict in saved["verdicts"]],
        table=TableNotes(**saved["table"]) if saved["table"] else None,
        warnings=saved["warnings"],
        outcomes=[Outcomes(**outcomes) for outcomes in saved.get("outcomes", [])],
    )


# Life tables and values


def life_table_files(life_tables: LifeTables) -> Files:
    return {**life_tables.exports, **table_files(life_tables.tables)}


def lives_to_json(lives: Sequence[TabulatedLife]) -> list[dict[str, Any]]:
    return [{"note": _note_to_json(life.note), "draws": life.draws} for life in lives]


def life_from_json(saved: Json) -> TabulatedLife:
    return TabulatedLife(note_from_json(saved["note"]), saved["draws"])


def value_files(values: Values) -> Files:
    notes = [_note_to_json(note) for note in values.notes]
    return table_files(values.tables) | {"valuation.json": notes}


def _note_to_json(note: LifeNote) -> dict[str, Any]:
    saved = asdict(note)
    if not note.valued:
        del saved["closure"], saved["beyond_data"], saved["scale"]
    return saved


def note_from_json(saved: Json) -> LifeNote:
    dates = DataDates(**saved["data_dates"]) if saved.get("data_dates") else None
    return LifeNote(**{**saved, "data_dates": dates})


def portfolio_files(portfolio: ValuedPortfolio) -> Files:
    files = table_files(portfolio.tables)
    if portfolio.notes:
        files["portfolio.json"] = asdict(portfolio.notes)
    return files


def portfolio_from_json(saved: Json) -> PortfolioNotes:
    return PortfolioNotes(**saved)
