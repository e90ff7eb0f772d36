"""Reading, checking and exposing one file on its own, whatever other files hold."""

from __future__ import annotations

import re
from contextlib import ExitStack
from dataclasses import asdict, astuple
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.expected import ExpectedRows
from frailgrad.experience.clean.grouped import Grouped
from frailgrad.experience.clean.headers import is_none, named
from frailgrad.experience.clean.individuals import ExitList, Individuals
from frailgrad.experience.clean.opening import experience_rows, open_file
from frailgrad.experience.clean.part_years import with_shared_exposure
from frailgrad.experience.clean.record_columns import derived
from frailgrad.experience.clean.roles import BY_AGE
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.census_method import between_censuses
from frailgrad.experience.expose.file_result import Part
from frailgrad.experience.expose.grouped_totals import count_amounts, in_study, subtotals
from frailgrad.experience.expose.spells import (
    Sums,
    end_on,
    find_last_day,
    last_day_of,
    observe,
    observed_periods,
)
from frailgrad.experience.expose.stored_tables import StoredTables, as_arrow
from frailgrad.experience.read.inputs import content_digest, named_data
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.settings.intake import Intake
from frailgrad.threads import ahead

_REJECTED = pa.schema({"line": pa.int64(), "reason": pa.string(), "row": pa.string()})
_STARTS = ("entry_date", "entry_age", "issue_age")
_OF_ISSUE = re.compile(r"(?i)iss|commence|incept|policy|effective|select")
_LEFT_OUT = pa.schema({"id": pa.uint64(), "rejected": pa.bool_()})


def expose_file(
    path: str | Path | pd.DataFrame,
    intake: Intake,
    folder: str | Path | None = None,
    name: str | None = None,
) -> Part:
    """Read, check and expose one file or DataFrame, which messages call `name`.

    The result is saved in `folder`, for `combine`. With no folder, nothing is written.
    """
    data, name = named_data(path, name, "data")
    tables = StoredTables(None if folder is None else Path(folder))
    rows, error_alone = experience_rows(open_file(data, name, intake, "experience"), intake)
    source = rows.source
    digest = content_digest(data) + (source.sheet if isinstance(intake.sheet, list) else "")
    part = Part(tables, source.name, digest, rows.kind, source.notes, source.warnings)
    part.holds, part.roles, part.error_alone = rows.layout.shape.name, list(rows.roles), error_alone
    part.places, part.headers = source.places, {role: rows.own_headers(role) for role in rows.roles}
    if error_alone:
        wanted = intake.columns.items()
        part.absent = [r for r, name in wanted if not is_none(name) and named(source, name) is None]
    try:
        _expose(rows, part)
    except InputError as error:
        if not error_alone:
            raise
        part.error = str(error)
    return part.finished()


def _expose(rows: Rows, part: Part) -> None:
    rows.describe()
    reader = _reader(rows)
    if isinstance(reader, Grouped | ExpectedRows):
        part.basis = reader.basis
    _read(reader, part)
    reader.finish()
    part.levels, part.unused = rows.levels, reader.unused.names
    part.matched = {name: sorted(values) for name, values in rows.matched.items()}
    part.terms = [asdict(term) for term in rows.terms]
    part.origins = sorted(rows.origins)
    sex = rows.roles.get("sex")
    part.sex_column = next((name for name, at in reader.by.items() if at == sex), None)
    if isinstance(reader, Grouped | ExpectedRows):
        part.summed = reader.summed.levels
        part.age_basis, part.rate_interval = astuple(reader.year_of_age)
        _select_cells(reader, part)
    elif isinstance(reader, Individuals):
        part.age_basis, part.calendar_years = rows.intake.age_basis, reader.calendar_years
        starts = [rows.layout.header(role) for role in _STARTS if role in rows.roles]
        part.from_issue = "issue_date" in rows.roles or any(map(_OF_ISSUE.search, starts))
        _expose_records(rows.intake, part)
        if rows.intake.cluster:
            keys = np.fromiter(reader.cluster_names, np.uint64)
            names = pd.DataFrame({"key": keys, "name": list(reader.cluster_names.values())})
            part.tables.write("clusters", names.astype({"name": str}))


def _reader(rows: Rows) -> Grouped | ExpectedRows | Individuals | ExitList:
    if rows.kind == "exits":
        return ExitList(rows)
    if rows.kind == "expected":
        return ExpectedRows(rows)
    return Grouped(rows) if rows.kind in BY_AGE else Individuals(rows)


def _read(reader: Grouped | ExpectedRows | Individuals | ExitList, part: Part) -> None:
    """Write the file's records, its rejected rows and the ids that it leaves out, and count."""
    with ExitStack() as stack:

        def writer(name: str, schema: pa.Schema) -> pq.ParquetWriter:
            return stack.enter_context(part.tables.writer(name, schema))

        rejections, left_out = writer("rejected", _REJECTED), writer("left_out", _LEFT_OUT)
        kept = set_aside = None
        for chunk in reader.rows:
            records, rejected = reader.read(chunk)
            usable, refused = records["usable"].to_numpy(), records.index.isin(rejected.index)
            _count(records, refused, part)
            if "id" in records and not usable.all():
                ids = [records["id"].to_numpy()[~usable], refused[~usable]]
                left_out.write_table(pa.table(ids, schema=_LEFT_OUT))
            if "died" in records:
                records = records.drop(columns="deaths")
            if "unselected" in records and (aside := records.pop("unselected")).any():
                table = as_arrow(records[aside])
                set_aside = set_aside or writer("unselected", table.schema)
                set_aside.write_table(table)
            # Pairing needs to know of a partner who is not in the study.
            table = as_arrow(records if "couple" in records or usable.all() else records[usable])
            kept = kept or writer("records", table.schema)
            kept.write_table(table)
            rejections.write_table(as_arrow(rejected).cast(_REJECTED))
            part.columns = list(records)
        part.has_unselected = set_aside is not None
        if not part.rows["read"]:
            raise FaultyFile(f"{part.name} has a header but no rows of data.")


def _count(records: pd.DataFrame, refused: Array, part: Part) -> None:
    """Add the rows to the file's counts, and drop the columns that serve only those."""
    usable = records["usable"].to_numpy()
    unselected = ~usable & ~refused
    watched = usable & records["died"].to_numpy() if "died" in records else usable

    def count(name: str, sizes: pd.Series, kept: Array) -> None:
        values = sizes.to_numpy()
        if not usable.all():  # A faulty row may hold anything.
            values = np.nan_to_num(values.clip(min=False), posinf=0)
        part.add(
            name,
            read=np.nansum(values),
            rejected=values[refused].sum(),
            outside=values[~kept & ~refused].sum(),
            unselected=values[unselected].sum(),
        )

    part.unselected += int(unselected.sum())
    part.rows.update(read=len(records), rejected=int(refused.sum()), outside=int(unselected.sum()))
    count("deaths", records["deaths"], watched)
    unread = np.zeros(len(records), bool)
    if "amount" in records:
        count("amounts", records["amount"] * (records["deaths"] > 0), watched)
        count("sums_assured", records["amount"], usable)
        unread = usable & records.pop("unread_amount").to_numpy()
        part.add("priced", read=usable.sum(), rejected=unread.sum())
    elif "deaths_amount" in records:
        exposed = f"{part.basis}_exposure_amount"
        for name, used, lost in (
            ("amounts", "deaths_amount", "lost_claims"),
            ("amounts_exposed", exposed, "lost_exposure"),
        ):
            sizes = records.pop(lost) * ~unselected
            count(name, records[used], usable)
            part.add(name, read=sizes.sum(), rejected=sizes.sum())
            unread |= usable & (sizes > 0).to_numpy()
    if unread.any() and not part.first_without_amount:
        line = records["line"].to_numpy()[unread.argmax()]
        part.first_without_amount = f"{part.name}, {part.places.position(line)}"


def _select_cells(reader: Grouped | ExpectedRows, part: Part) -> None:
    cells = part.table("records").drop(columns="usable").assign(rows=1)
    if reader.in_force and not reader.in_force.in_one_row:
        cells = between_censuses(cells, reader.in_force, reader.rows.source)
    cells = cells.astype({name: int for name in ("age", "year") if name in cells})
    if part.shape == "grouped":
        cells = with_shared_exposure(cells)
    inside = in_study(cells, reader.intake, needs_exposure=part.shape != "deaths")
    if (totals := subtotals(cells)).any():
        reader.rows.source.note("Bands that are the totals of other rows are outside the study.")
        inside &= ~totals
    part.rows["outside"] += int(cells["rows"][~inside].sum())
    part.deaths["outside"] += cells["deaths"][~inside].sum()
    count_amounts(part, cells[~inside], part.basis, "outside")
    part.tables.write("cells", cells[inside])


def _expose_records(intake: Intake, part: Part) -> None:
    """Sum the file as if no life had two records. `combine` redoes it if one does."""
    dated = part.shape != "lives"
    columns = ["usable", "start", "stop", "died"]
    if dated:
        columns += ["birth", *{"as_at"}.intersection(part.columns)]
    times = part.table("records", columns)
    times = times if times["usable"].all() else times[times["usable"]]
    if dated:
        find_last_day(part, times, intake)
        if part.has_unselected:
            part.true_at = last_day_of(pd.concat([times, part.table("unselected", columns)]))
        part.warnings += checks.heaped_births(times) if "birth_date" in part.roles else []
    elif intake.human and "exit_age" in part.roles:
        part.warnings += checks.whole_ages(times)
    del times
    # Partners, and the deaths of members, are not known until files are combined.
    if "couple" in part.columns or part.shape == "members" or intake.deaths_only:
        return
    sums = Sums(derived(intake, dated), intake.age_basis)
    periods = observed_periods(intake, part.calendar_years)

    def tallies(records: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        spells = observe(end_on(records, part.assumed_end), intake, periods)
        return sums.tallies(spells, spells)

    for name, table in chain.from_iterable(ahead(tallies, part.records())):
        sums.add(name, table)
    for name, table in sums.totals().items():
        part.tables.write(name, table)
        part.sums.append(name)
