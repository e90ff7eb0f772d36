"""Reading, checking and exposing one file into a folder of its own, whatever other files hold."""

from __future__ import annotations

import hashlib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date
from frailgrad.experience.clean.grouped import Grouped, cells_in_study
from frailgrad.experience.clean.individuals import Individuals, derived
from frailgrad.experience.clean.records import OPEN
from frailgrad.experience.clean.rows import Rows
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.part import Part, as_arrow, write_parquet
from frailgrad.experience.expose.spells import Sums, end_on, observe
from frailgrad.files import replacing, write_json
from frailgrad.settings.intake import HUMAN_AGE_LIMIT, Intake

_REJECTED = pa.schema({"line": pa.int64(), "reason": pa.string(), "row": pa.string()})


def expose_file(
    path: str | Path, intake: Intake, folder: str | Path, name: str | None = None
) -> None:
    """Read, check and expose one file into `folder`, for `combine`. Messages call it `name`."""
    path, folder = Path(path), Path(folder)
    rows = Rows(path, name or path.name, intake, ["census", "lives", "grouped"])
    source, shape = rows.source, rows.layout.shape
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    part = Part(folder, source.name, digest, shape, source.notes, source.warnings)
    reader = Grouped(rows) if shape == "grouped" else Individuals(rows)
    _read(reader, part)
    reader.finish()
    part.levels = rows.levels
    part.matched = {name: sorted(values) for name, values in rows.matched.items()}
    part.origins = sorted(rows.origins)
    sex = rows.roles.get("sex")
    part.sex_column = next((name for name, at in reader.by.items() if at == sex), None)
    if isinstance(reader, Grouped):
        part.basis = reader.basis
        _select_cells(rows, part)
    else:
        _expose_records(intake, part)
        if intake.cluster:
            keys = np.fromiter(reader.cluster_names, np.uint64)
            names = pd.DataFrame({"key": keys, "name": list(reader.cluster_names.values())})
            write_parquet(folder / "clusters.parquet", names.astype({"name": str}))
    write_json(folder / "part.json", {k: v for k, v in vars(part).items() if k != "folder"})


def _read(reader: Grouped | Individuals, part: Part) -> None:
    """Write the file's records and its rejected rows, and count both."""
    with ExitStack() as stack:

        def writer(name: str, schema: pa.Schema) -> pq.ParquetWriter:
            partial = stack.enter_context(replacing(part.folder / f"{name}.parquet"))
            options = {"use_dictionary": False, "compression": "none", "write_statistics": False}
            return stack.enter_context(pq.ParquetWriter(partial, schema, **options))

        rejections, kept = writer("rejected", _REJECTED), None
        for chunk in reader.rows:
            records, rejected = reader.read(chunk)
            usable = records["usable"].to_numpy()
            deaths = np.nan_to_num(records["deaths"].to_numpy().clip(min=False))
            refused = records["line"].isin(rejected["line"]).to_numpy()
            unselected = int((~usable & ~refused).sum())
            part.unselected += unselected
            part.rows.update(read=len(records), rejected=len(rejected), outside=unselected)
            watched = usable & records["died"].to_numpy() if "died" in records else usable
            part.deaths.update(
                read=deaths.sum().item(),
                rejected=deaths[refused].sum().item(),
                outside=deaths[~watched & ~refused].sum().item(),
            )
            if "died" in records:
                records = records.drop(columns="deaths")
            # Pairing needs to know of a partner who is not in the study.
            table = as_arrow(records if "couple" in records or usable.all() else records[usable])
            kept = kept or writer("records", table.schema)
            kept.write_table(table)
            rejections.write_table(as_arrow(rejected).cast(_REJECTED))
            part.columns = list(records)
        if not part.rows["read"]:
            raise InputError(f"{part.name} has a header but no rows of data.")


def _select_cells(rows: Rows, part: Part) -> None:
    records = part.table("records")
    cells = cells_in_study(records, rows)
    left_out = records.drop(cells.index)
    part.rows["outside"] += len(left_out)
    part.deaths["outside"] += left_out["deaths"].sum()
    write_parquet(part.folder / "cells.parquet", cells)


def _expose_records(intake: Intake, part: Part) -> None:
    """Sum the file as if no life had two records. `combine` redoes it if one does."""
    dated = part.shape == "census"
    times = part.table("records", ["usable", "start", "stop", "died", *["birth"] * dated])
    times = times if times["usable"].all() else times[times["usable"]]
    if dated and len(times):
        in_force = int((times["stop"] == OPEN).sum())
        part.last_day, part.ended_records = checks.last_day(times), len(times) - in_force
        if in_force and not intake.period:
            checks.refuse_isolated_end(times, part.name)
            part.assumed_end = part.last_day
            part.warnings.append(
                f"It has {in_force:,} records with no exit date, and no `period` is set. All "
                f"exposure ends on {as_date(part.last_day)}, the last date that the file is seen "
                "to cover. Set `period` to the dates the extract covers."
            )
    if dated:
        part.warnings += checks.heaped_births(times)
    elif intake.max_age <= HUMAN_AGE_LIMIT:
        part.warnings += checks.whole_ages(times)
    del times
    if "couple" in part.columns:  # Which partner is which is not known until files are combined.
        return
    sums = Sums(derived(intake, dated), intake.age_basis)
    for records in part.records():
        spells = observe(end_on(records, part.assumed_end), intake)
        sums.count(spells, spells)
    for name, table in sums.totals().items():
        write_parquet(part.folder / f"{name}.parquet", table)
        part.sums.append(name)
