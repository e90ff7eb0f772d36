"""The records of a study as the files of a results folder, and back.

A field that an earlier release did not write takes its record's default.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from frailgrad.experience.result import FACTS, Experience
from frailgrad.files import Content
from frailgrad.fitting.result import Fit
from frailgrad.settings.axes import Axes
from frailgrad.study.for_groups import ForGroups, R
from frailgrad.study.origin import with_origin
from frailgrad.study.records import (
    Audits,
    Choice,
    DataDates,
    Exports,
    FinishedStudy,
    Graduation,
    GroupVerdict,
    LifeNote,
    LifeTables,
    Outcomes,
    PortfolioNotes,
    Ranking,
    Selection,
    TableNotes,
    Tables,
    TabulatedLife,
    ValuedPortfolio,
    Values,
)
from frailgrad.study.scale import Scale, Scales
from frailgrad.study.standard import Standard, Standards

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
    if study.ranking:
        files |= ranking_files(study.ranking)
    files |= selection_files(study.selection) | audit_files(study.audits)
    files |= table_files(study.posteriors) | life_table_files(study.life_tables)
    files |= value_files(study.values)
    if study.portfolio:
        files |= portfolio_files(study.portfolio)
    if study.exports:
        files |= export_files(study.exports)
    return files


def table_files(tables: Tables) -> Files:
    return {f"{name}.csv": table for name, table in tables.items()}


# Experience


def exposure_files(experience: Experience, tables: Tables) -> Files:
    facts = {name: getattr(experience, name) for name in FACTS}
    return table_files(tables) | {"experience.json": facts}


# The standard table and the scale


def standard_files(standards: Standards) -> Files:
    tables = {one.name: with_origin(one.as_audited(), one.origin) for one in standards.files}
    return {"audited_table.csv": _stacked(tables)}


def standards_from_results(
    rates: pd.DataFrame, notes: Sequence[TableNotes], uses_select_rates: bool
) -> Standards:
    """The tables as they were read, from audited_table.csv and what verdict.json says of them.

    `uses_select_rates` is for the results of a release that did not say.
    """
    files = []
    for one in notes:
        own = _unstacked(rates, one.name, len(notes)).drop(columns="origin", errors="ignore")
        if "published_qx" in own:
            own = own.assign(qx=own["published_qx"]).drop(columns="published_qx")
        facts: dict[str, Any] = asdict(one) | {"base_year": one.own_year or one.stated_year}
        del facts["is_projected"]
        if one.uses_select_rates is None:
            facts["uses_select_rates"] = uses_select_rates
        files.append(Standard(rates=own, **facts))
    return ForGroups(files, "table", is_list=len(files) > 1)


def scale_files(scales: Scales) -> Files:
    """Of several scales, improvement.json says whom each is for."""
    files: Files = {"improvement.csv": _stacked({one.name: one.rates for one in scales.files})}
    if scales.is_list:
        facts = ("name", "sex", "group")
        files["improvement.json"] = [{x: getattr(one, x) for x in facts} for one in scales.files]
    return files


def scales_from_results(rates: pd.DataFrame, saved: Sequence[Json]) -> Scales:
    files = [Scale(rates=_unstacked(rates, one["name"], len(saved)), **one) for one in saved]
    return ForGroups(files, "improvement", is_list=len(files) > 1)


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Those of several files are told apart by a first column, `file`."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    return pd.concat(tables, names=["file"]).reset_index("file").reset_index(drop=True)


def _unstacked(table: pd.DataFrame, name: str, count: int) -> pd.DataFrame:
    if count == 1:
        return table
    own = table[table["file"] == name].drop(columns="file").reset_index(drop=True)
    return own.loc[:, (own.notna() & own.ne("")).any()]


def rates_to_json(files: Standards | Scales) -> dict[str, Any]:
    """The tables as they were read, or the scales, for the steps that follow."""
    saved = [{**vars(one), "rates": _columns(one.rates)} for one in files.files]
    return {**vars(files), "files": saved}


def standards_from_json(saved: Json) -> Standards:
    return _rates_from_json(saved, Standard)


def scales_from_json(saved: Json) -> Scales:
    return _rates_from_json(saved, Scale)


def _rates_from_json(saved: Json, kind: type[R]) -> ForGroups[R]:
    files = [kind(**{**one, "rates": pd.DataFrame(one["rates"])}) for one in saved["files"]]
    return ForGroups(files, saved["setting"], saved["is_list"])


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    cells = table.astype(object)
    return dict(cells.where(cells.notna(), None).to_dict("list"))


def ranking_files(ranking: Ranking) -> Files:
    """The comparison itself is written with the values."""
    notes = {
        name: [{"name": file.name, "notes": file.notes} for file in one.files]
        for name, one in ranking.candidates.items()
    }
    facts = {"warnings": ranking.warnings, "files": list(notes.items())}
    return {"table_ratios.csv": ranking.ratios, "candidate_tables.json": facts}


def ranking_to_json(ranking: Ranking) -> dict[str, Any]:
    return {
        "candidates": [[name, rates_to_json(one)] for name, one in ranking.candidates.items()],
        "comparison": list(_columns(ranking.comparison).items()),
        "groups": ranking.groups,
        "warnings": ranking.warnings,
    }


def ranking_from_json(saved: Json) -> Ranking:
    """Without its ratios by age."""
    comparison = pd.DataFrame(dict(saved["comparison"]))
    numbers = [name for name in comparison if comparison[name].isna().all()]
    return Ranking(
        candidates={name: standards_from_json(one) for name, one in saved["candidates"]},
        comparison=comparison.astype(dict.fromkeys(numbers, float) | {"rank": "Int64"}),
        ratios=pd.DataFrame(),
        groups=saved["groups"],
        warnings=saved["warnings"],
    )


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
        for name in ("beside_law", "table"):
            if not verdict[name]:
                del verdict[name]
    saved = {
        "verdicts": verdicts,
        "table": asdict(audits.table) if audits.table else None,
        "warnings": audits.warnings,
        "outcomes": [asdict(outcomes) for outcomes in audits.outcomes],
        "tail_off": audits.tail_off,
        "further_factors": audits.further_factors,
    }
    if len(audits.table_files) > 1:
        saved["tables"] = [asdict(notes) for notes in audits.table_files]
    return table_files(audits.tables) | {"verdict.json": saved}


def audits_from_json(saved: Json) -> Audits:
    """Without their tables."""
    files = saved.get("tables") or filter(None, [saved["table"]])
    return Audits(
        verdicts=[GroupVerdict(**verdict) for verdict in saved["verdicts"]],
        table=TableNotes(**saved["table"]) if saved["table"] else None,
        warnings=saved["warnings"],
        outcomes=[Outcomes(**outcomes) for outcomes in saved.get("outcomes", [])],
        table_files=[TableNotes(**notes) for notes in files],
        tail_off=saved.get("tail_off", ""),
        further_factors=saved.get("further_factors", []),
    )


# Life tables and values


def life_table_files(life_tables: LifeTables) -> Files:
    return {**life_tables.exports, **table_files(life_tables.tables)}


def export_files(exports: Exports) -> Files:
    return {**exports.files, "exports.csv": exports.contents}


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
