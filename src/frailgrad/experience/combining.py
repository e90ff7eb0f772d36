"""Adding a study's files together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import SHAPE_NAMES
from frailgrad.experience.clean.records import BY, COVARIATE
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exposure import MEASURES, add_up
from frailgrad.experience.expose.histories import Histories
from frailgrad.experience.expose.labels import Labels, output_name
from frailgrad.experience.expose.one_file import expose_file
from frailgrad.experience.expose.pairing import pair
from frailgrad.experience.expose.part import Part
from frailgrad.experience.expose.rates import with_rates
from frailgrad.experience.result import Experience, partners
from frailgrad.settings.intake import Intake, intake_from

_FATES = ("read", "used", "merged", "outside", "rejected")


@dataclass
class _Totals:
    """What the files come to, before it is labelled."""

    by: list[str]
    sums: dict[str, pd.DataFrame]
    rows: Mapping[str, float]
    deaths: Mapping[str, float]
    notes: list[str]
    warnings: list[str]
    rejected: list[pd.DataFrame] = field(default_factory=list)
    lives: pd.DataFrame | None = None
    member: str | None = None


def read_experience(
    paths: str | Path | Iterable[str | Path], intake: Intake | None = None, **settings: Any
) -> Experience:
    """Read one file or several as a study. `settings` are fields of `Intake`, and override it."""
    intake = intake_from(intake, settings)
    files = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    namesakes = Counter(path.name for path in files)
    with TemporaryDirectory(prefix="frailgrad-") as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(files))]
        for path, folder in zip(files, folders, strict=True):
            name = path.name if namesakes[path.name] == 1 else f"{path.parent.name}/{path.name}"
            expose_file(path, intake, folder, name)
        experience = combine(folders, intake)
    experience.check()
    return experience


def combine(folders: Sequence[str | Path], intake: Intake) -> Experience:
    """The study made of the folders that `expose_file` wrote with the same settings."""
    parts = [Part.load(Path(folder)) for folder in folders]
    _refuse_mismatches(parts)
    labels = Labels.of(parts)
    add = _add_cells if parts[0].shape == "grouped" else _add_records
    totals = add(parts, intake, labels)
    names = [*totals.by, *filter(None, [totals.member])]
    tables = {name: labels.spell(table, names) for name, table in totals.sums.items()}
    exposure = with_rates(tables["exposure"])
    by_year = with_rates(tables["by_year"]) if "by_year" in tables else None
    rejected = _rejected(parts, totals.rejected)
    factors = {} if totals.lives is None else labels.factors(totals.lives, intake)
    summary = _summary(parts, intake, totals, rejected)
    summary["reference_levels"] = {name: factor["reference"] for name, factor in factors.items()}
    summary["notes"] += [
        f"The covariate '{name}' is compared with '{level}' (`reference_levels`)."
        for name, level in summary["reference_levels"].items()
    ]
    coding = {
        "groups": {output_name(name): [BY + name, labels.levels.get(BY + name)] for name in names},
        "covariates": {
            name: [COVARIATE + name, factors.get(name, {}).get("columns")]
            for name in intake.covariates
        },
    }
    clusters = [part.table("clusters") for part in parts if intake.cluster]
    return Experience(
        shape="couples" if totals.member else parts[0].shape,
        by=[output_name(name) for name in totals.by],
        member=totals.member,
        age_basis=intake.age_basis,
        basis="initial" if all(part.basis == "initial" for part in parts) else "central",
        exposure=exposure,
        exposure_by_year=exposure if "year" in totals.by else by_year,
        summary=summary,
        _coding=coding,
        _rejected=rejected,
        _lives=None if {"year", "duration"}.intersection(totals.by) else totals.lives,
        _clusters=pd.concat(clusters).drop_duplicates("key") if clusters else None,
    )


def _refuse_mismatches(parts: list[Part]) -> None:
    if not parts:
        raise InputError("A study needs at least one file.")
    first = parts[0]
    seen: dict[str, str] = {}
    for part in parts:
        if part.digest in seen:
            raise InputError(
                f"{seen[part.digest]} and {part.name} have the same content. Drop one."
            )
        seen[part.digest] = part.name
        if part.shape != first.shape:
            raise InputError(
                f"{first.name} holds {SHAPE_NAMES[first.shape]}, but {part.name} holds "
                f"{SHAPE_NAMES[part.shape]}. The files of a study must have one shape."
            )
        for column, role in {"amount": "sum_assured", "couple": "couple_id", "id": "id"}.items():
            if (column in part.columns) != (column in first.columns):
                raise InputError(
                    f"Only one of {first.name} and {part.name} has a column for {role}. Give it "
                    f"in both, or ignore it with --column {role}=none."
                )


def _add_cells(parts: list[Part], intake: Intake, labels: Labels) -> _Totals:
    cells = pd.concat([labels.recode(part.table("cells"), part) for part in parts])
    keys = [BY + name for name in intake.by]
    yearly = all("year" in part.columns for part in parts)
    columns = [*keys, "age", "width", *MEASURES]
    sums = {"exposure": add_up([cells[columns]])}
    if yearly and "year" not in intake.by:
        sums["by_year"] = add_up([cells[["year", *columns]]])
    bands = sums["exposure"]
    clash = bands["age"] < (bands["age"] + bands["width"]).shift()
    clash &= (bands[keys] == bands[keys].shift()).all(axis=1)
    if clash.any():
        raise InputError(
            f"Age bands overlap at age {bands['age'][clash].iloc[0]}. Keep one set of bands with "
            "`where`, or stop short of the overlap with `ages`."
        )
    if (bands["width"] == 1).all():
        sums = {name: table.drop(columns="width") for name, table in sums.items()}
    deaths = cells["deaths"].sum()
    warnings = checks.closed_cohort(cells, parts[0].basis)
    if np.isinf(bands["width"]).any():
        warnings.append("An open age band has no middle, so it is shown but not fitted.")
    repeats = cells.duplicated() & (cells["deaths"] > 0)
    if repeats.any():
        warnings.append(
            f"{repeats.sum():,} rows have the same age, deaths and exposure as another. All were "
            "added, so check that no data is given twice."
        )
    notes = []
    if cells.duplicated([*keys, "age"]).any():
        notes.append("Rows of one age and group are added together.")
    return _Totals(intake.by, sums, {"used": len(cells)}, {"used": deaths}, notes, warnings)


def _add_records(parts: list[Part], intake: Intake, labels: Labels) -> _Totals:
    pairing = pair(parts) if "couple" in parts[0].columns else None
    by = intake.by
    if pairing:
        by = [name for name in by if name not in (parts[0].sex_column, pairing.member)]
        labels.levels[BY + pairing.member] = list(pairing.labels)
    found = Histories(parts, intake, labels, pairing)
    sums, warnings = found.sums.totals(), found.warnings
    warnings += checks.no_survivors(found.deaths["used"], found.rows["used"])
    if parts[0].shape == "census":
        warnings += checks.years_without_deaths(sums.get("by_year", sums["exposure"]))
    if pairing:
        unused = [BY + name for name in intake.by if name not in by and name != pairing.member]
        sums = {name: add_up([table.drop(columns=unused)]) for name, table in sums.items()}
        found.notes.append(f"Partners are told apart by {pairing.member}, which is not a group.")
        warnings += pairing.warnings
        together = partners(found.lives, [BY + name for name in by if BY + name in found.lives])
        if not together.all():
            warnings.append(
                f"{(~together).sum():,} lives have no partner in the study and in their group. "
                "They count in the exposure and in single-life fits, but not in joint fits."
            )
    member = pairing.member if pairing else None
    return _Totals(
        by,
        sums,
        found.rows,
        found.deaths,
        found.notes,
        warnings,
        found.rejected,
        found.lives,
        member,
    )


def _rejected(parts: list[Part], later: list[pd.DataFrame]) -> pd.DataFrame:
    tables = [part.table("rejected").assign(file=part.name) for part in parts]
    table = pd.concat([*tables, *filter(len, later)])[["file", "line", "reason", "row"]]
    places = {part.name: place for place, part in enumerate(parts)}
    return table.take(np.lexsort([table["line"], table["file"].map(places)])).reset_index(drop=True)


def _summary(
    parts: list[Part], intake: Intake, totals: _Totals, rejected: pd.DataFrame
) -> dict[str, Any]:
    rows = _reconciliation([totals.rows, *(part.rows for part in parts)])
    deaths = _reconciliation([totals.deaths, *(part.deaths for part in parts)])
    origins = sorted({origin for part in parts for origin in part.origins})
    warnings = [f"The data is {origin}, not observed." for origin in origins]
    warnings += [f"{part.name}: {warning}" for part in parts for warning in part.warnings]
    for name, values in intake.where.items():
        matched = {value for part in parts for value in part.matched[name]}
        warnings += [f"No row has {name} = {v} (`where`)." for v in values if v not in matched]
    if deaths["rejected"] > intake.max_rejected * (deaths["used"] + deaths["rejected"]):
        warnings.append(
            f"Rejected rows hold {deaths['rejected']:,} deaths, against {deaths['used']:,} used. "
            "The rates may be too low until those rows are mended."
        )
    renamed = [
        f"The grouping column '{name}' is called '{output_name(name)}' in the results, which have "
        "a column of that name already."
        for name in totals.by
        if output_name(name) != name
    ]
    return {
        "files": [{"name": p.name, "rows": p.rows["read"], "notes": p.notes} for p in parts],
        "origin": " and ".join(origins) or None,
        "rows": rows,
        "deaths": deaths,
        "rows_not_selected": sum(part.unselected for part in parts),
        "reasons": rejected["reason"].value_counts().to_dict(),
        "max_rejected": intake.max_rejected,
        "notes": totals.notes + renamed,
        "warnings": warnings + totals.warnings + checks.no_deaths(deaths["used"]),
    }


def _reconciliation(counts: list[Mapping[str, float]]) -> dict[str, float]:
    """Read = used + merged + outside + rejected. Each term is counted, and none is a remainder."""
    sums = {fate: float(sum(count.get(fate, 0) for count in counts)) for fate in _FATES}
    if not np.isclose(sums["read"], sum(sums[fate] for fate in _FATES[1:]), rtol=1e-9):
        raise AssertionError(f"the counts do not reconcile: {sums}")
    return {fate: int(total) if total.is_integer() else total for fate, total in sums.items()}
