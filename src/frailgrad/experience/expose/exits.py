"""Joining a list of deaths or exits to the members' records, by id."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date
from frailgrad.experience.expose.file_result import Part, Totals
from frailgrad.experience.expose.spells import find_last_day
from frailgrad.experience.expose.stored_tables import as_arrow
from frailgrad.settings.intake import Intake

_UNMATCHED = "no member has this id"
_EARLY = "it is before the member's entry"


def with_exits(files: list[Part], intake: Intake, scratch: ExitStack, totals: Totals) -> list[Part]:
    """The members' files, rewritten with each record ended by its first exit.

    They last until `scratch` closes. What becomes of each row of the lists is counted in `totals`.
    """
    members = [part for part in files if part.shape != "exits"]
    lists = [part for part in files if part.shape == "exits"]
    for part in members:
        if "id" not in part.columns:
            raise InputError(
                f"{lists[0].name} is joined to {part.name} by id, so that {part.places.noun} needs "
                "one row for each life or policy, with an id that is not a cluster's "
                "(--column id=NAME)."
            )
    exits = pd.concat(
        [part.table("records").assign(file=part.name, list=at) for at, part in enumerate(lists)],
        ignore_index=True,
    )
    held = pd.concat(
        [
            records.loc[
                records["id"].isin(exits["id"]), ["line", "id", "start", "stop", "died"]
            ].assign(part=index)
            for index, part in enumerate(members)
            for records in part.records()
        ],
        ignore_index=True,
    )
    ended = _first_exits(held, exits)
    left_out = pd.concat([part.table("left_out") for part in members])
    _count(lists, exits, ended, held, left_out, totals)
    return [
        _rewritten(part, ended[ended["part"] == index], ended, scratch, intake, totals)
        for index, part in enumerate(members)
    ]


def _first_exits(held: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
    """Each record that an exit ends, with its `end`, and whether it `takes` the exit's death.

    A death is taken by one record alone, and by none if a record reports it already.
    """
    events = exits[["id"]].assign(exit=exits.index, end=exits["stop"], death=exits["died"])
    pairs = held.merge(events, on="id")
    pairs = pairs[(pairs["start"] < pairs["end"]) & (pairs["end"] <= pairs["stop"])]
    pairs = pairs[pairs["death"] | ~pairs["died"]]
    pairs = pairs.sort_values(["end", "death"], ascending=[True, False], kind="stable")
    pairs = pairs.drop_duplicates(["part", "line"])
    reported = pairs.groupby("exit")["died"].transform("any")
    return pairs.assign(takes=pairs["death"] & ~reported & ~pairs.duplicated("exit"))


def _count(
    lists: list[Part],
    exits: pd.DataFrame,
    ended: pd.DataFrame,
    held: pd.DataFrame,
    left_out: pd.DataFrame,
    totals: Totals,
) -> None:
    ids, used = exits["id"], exits.index.isin(ended["exit"])
    is_held = ids.isin(held["id"])
    faults = pd.DataFrame(
        {
            _UNMATCHED: ~is_held & ~ids.isin(left_out["id"]),
            "the member's row is rejected": ~is_held
            & ids.isin(left_out["id"][left_out["rejected"]]),
            _EARLY: exits["stop"] <= ids.map(held.groupby("id")["start"].min()),
        }
    )
    rejected = faults.any(axis=1)
    dead = ids.isin(held["id"][held["died"]]) | ids.isin(ended["id"][ended["death"]])
    merged, taken = ~rejected & dead, exits.index.isin(ended["exit"][ended["takes"]])
    outside = ~rejected & ~dead & ~used
    for fate, rows in {
        "used": used,
        "merged": merged & ~used,
        "outside": outside,
        "rejected": rejected,
    }.items():
        totals.rows[fate] += int(rows.sum())
    for fate, rows in {"merged": merged & ~taken, "outside": outside, "rejected": rejected}.items():
        totals.deaths[fate] += int(exits["died"][rows].sum())
    found = zip(exits["list"][rejected], faults[rejected].idxmax(axis=1), strict=True)
    reasons = [_reason(lists[at], fault) for at, fault in found]
    totals.rejected.append(exits.loc[rejected, ["file", "line", "row"]].assign(reason=reasons))
    totals.notes.append(f"Deaths and exits joined to members by id: {used.sum():,}.")
    if len(unmatched := exits[faults[_UNMATCHED]]):
        part, line = lists[unmatched["list"].iloc[0]], unmatched["line"].iloc[0]
        if len(unmatched) > max(len(exits) / 2, 1):
            raise InputError(
                f"{len(unmatched):,} of {len(exits):,} deaths or exits match no member's id. The "
                f"first is {part.places.of(part.name, line)}."
                f"{part.places.see(part.own_headers('id'))} The members must include those "
                "who died, with ids written alike. If the ids are in another column, name it "
                "(--column id=NAME)."
            )
        totals.warnings.append(
            f"Deaths or exits that match no member's id are rejected: {len(unmatched):,}. The "
            f"first is {part.name}, {part.places.position(line)}."
        )
    if late := int(exits["died"][outside & is_held].sum()):
        totals.warnings.append(
            f"{late:,} deaths are dated after the member's exit, and are outside the study."
        )


def _reason(part: Part, fault: str) -> str:
    if fault == _EARLY:
        return part.reason(fault, "death_date", "exit_date")
    return part.reason(fault, "id")


def _rewritten(
    part: Part,
    ended: pd.DataFrame,
    every_end: pd.DataFrame,
    scratch: ExitStack,
    intake: Intake,
    totals: Totals,
) -> Part:
    tables = scratch.enter_context(part.tables.scratch())
    ends, writer = ended.set_index("line"), None
    with ExitStack() as writing:
        for records in part.records():
            table = as_arrow(_with_ends(records, ends, part, totals))
            writer = writer or writing.enter_context(tables.writer("records", table.schema))
            writer.write_table(table)
    if part.has_unselected:
        tables.write("unselected", _with_exits_by_id(part.table("unselected"), every_end))
    joined = replace(part, tables=tables, shape="census", sums=[], assumed_end=None)
    joined.true_at = part.true_at or part.last_day
    times = ["start", "stop", "died", *{"as_at"}.intersection(part.columns)]
    find_last_day(joined, joined.table("records", times), intake)
    joined.shows_end = False
    return joined


def _with_ends(
    records: pd.DataFrame, ends: pd.DataFrame, part: Part, totals: Totals
) -> pd.DataFrame:
    found = ends.reindex(records["line"])
    has_end = found["end"].notna().to_numpy()
    if "amount" in records:  # A list of deaths has no amounts of its own.
        totals.add("amounts", read=records["amount"][found["takes"].eq(True).to_numpy()].sum())
    records = records.assign(
        stop=np.where(has_end, found["end"], records["stop"]).astype(records["stop"].dtype),
        ended=records["ended"] | has_end,
        died=records["died"] | found["takes"].eq(True).to_numpy(),
    )
    if "undated" in records:
        lost = records.pop("undated") & ~has_end
        _reject_undated(records[lost], part, totals)
        records = records[~lost]
    return records


def _with_exits_by_id(records: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """A row that `where` leaves out ends when the same policy's other rows do."""
    first = ends.groupby(["id", "start"])["end"].min()
    end = first.reindex(pd.MultiIndex.from_frame(records[["id", "start"]])).to_numpy(float)
    stop = np.fmin(records["stop"], end).astype(records["stop"].dtype)
    records = records.assign(stop=stop, ended=records["ended"] | ~np.isnan(end))
    return records.drop(columns="undated", errors="ignore")


def _reject_undated(records: pd.DataFrame, part: Part, totals: Totals) -> None:
    totals.rows["rejected"] += len(records)
    if "amount" in records:
        totals.add("sums_assured", rejected=records["amount"].sum())
    fault = f"the status is death or exit, but no {part.places.noun} has its date"
    table = {
        "file": part.name,
        "line": records["line"].to_numpy(),
        "reason": part.reason(fault, "status", "died"),
        "row": [f"the record that enters at {as_date(start)}" for start in records["start"]],
    }
    totals.rejected.append(pd.DataFrame(table))
