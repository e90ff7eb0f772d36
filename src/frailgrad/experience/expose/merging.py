"""Making one history of the several records of one life."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import NO_KEY
from frailgrad.experience.expose.versions import SELECTED, Versions, changes

ODDITIES = {
    "shared_id": "{count:,} times, records with one id differ in {mark}. They are counted as "
    "different lives.",
    "restated": "{count:,} times, an extract gives a policy another birth or entry date than the "
    "one before. It stays one policy, with the newest birth date and the first entry date.",
    "together": "{count:,} records have the id and the entry of another, but a different amount, "
    "and count as further policies. If they are one policy at different dates, name the column of "
    "those dates (--column extract_date=NAME).",
    "revived": "{count:,} policies are in force in a later row than the one that has their death. "
    "The death is believed. If it was an error, mend that row.",
}


@dataclass(frozen=True, kw_only=True)
class Merged:
    """`lives` covers no time twice. `policies` may overlap, but holds each policy once.

    Both are cut wherever a policy changes, and the pieces of one keep its number, `record`.
    `holdings` is `lives` with each life's total amount, and is cut wherever that total changes.
    """

    lives: pd.DataFrame
    holdings: pd.DataFrame
    policies: pd.DataFrame
    after_death: pd.DataFrame
    dead: Array
    """The number of each `life` that dies, at a time that `where` keeps or not."""
    left_out: int
    """Policies that `where` leaves out for all their time."""
    changed: Counter[str]
    rival_extracts: list[tuple[int, int]]
    oddities: Counter[str]
    """How often each of the `ODDITIES` was met."""


def merge(records: pd.DataFrame, values_change: bool) -> Merged:
    """Merge records that `Extracts` has dated, and that have a flag `selected`.

    A life is an id with one birth date, or with one sex where there are no dates. Its records
    with one start are one policy, on whose end a death is believed first and then the newest
    extract. A stale record is one cut short where an old extract stops: it carries on until a newer
    one takes up the life. The first death ends all the life's policies. Unless `values_change`,
    a policy has the values of the record that is believed for all its time.
    """
    dated = "birth" in records
    if "sex" in records:  # Some of the files may lack it.
        records = records.assign(sex=records["sex"].fillna(-1).astype(np.int8))
    records = records.assign(number=_policy_numbers(records))
    oddities = Counter[str]()
    if dated and records["stale"].any():
        records, oddities["restated"] = _carried_forward(records)
    records = _in_versions(records)
    oddities["shared_id"] = records["life"].nunique() - records["id"].nunique()
    if not records[SELECTED].all():
        records = records[records.groupby("policy")[SELECTED].transform("any")]
    believed = _believed(records, dated)
    oddities["together"] = len(believed) - believed["policy"].nunique()
    oddities["revived"] = _revived(records, believed) if dated else 0
    policies, after_death = _until_death(believed.assign(record=np.arange(len(believed))), dated)
    pieces, changed, rivals = policies, Counter[str](), []
    if dated and values_change:
        versions = Versions.of(records)
        pieces, changed, rivals = versions.stretches(policies), versions.changed(), versions.rivals
    left_out = pieces["record"].nunique() - pieces["record"][pieces[SELECTED]].nunique()
    if not pieces[SELECTED].all():
        pieces = pieces[pieces[SELECTED]].sort_values(["life", "start"], kind="stable")
    lives = _covered_once(pieces)
    return Merged(
        lives=lives,
        holdings=_holdings(lives, pieces) if "amount" in pieces and len(lives) else lives,
        policies=pieces,
        after_death=after_death[after_death[SELECTED]],
        dead=policies["life"][policies["died"]].unique(),
        left_out=left_out,
        changed=changed,
        rival_extracts=rivals,
        oddities=+oddities,
    )


def _policy_numbers(records: pd.DataFrame) -> pd.Series | int:
    """They count only if every record has one."""
    numbers = records.get("number")
    if numbers is None or numbers.isna().any() or (numbers == NO_KEY).any():
        return 0
    return numbers


def _carried_forward(records: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Give one birth and entry date to an id's only record in each of several extracts.

    Some extracts enter every life afresh on their first day. Others restate a date: a record that
    began before an earlier extract's date would else have been in it. The count is of those.
    """
    records = records.take(np.lexsort([records["recency"], records["id"]]))
    is_first = changes(records, ["id", "recency"])
    alone = is_first & np.append(is_first[1:], True)
    follows = alone & ~changes(records, ["id"]) & np.roll(alone & records["stale"], 1)
    is_later = records["start"].to_numpy() >= np.roll(records["known_from"], 1)
    reborn, restarted = changes(records, ["birth"]), changes(records, ["start"])
    continues = follows & ~reborn & (~is_later | records["opens"].to_numpy())
    # If many differ in birth date, the files only happen to use the same ids.
    if (follows & reborn).sum() <= max(follows.sum() / 5, 1):
        continues |= follows & reborn & ~restarted
    restated = int((continues & ~is_later & (reborn | restarted)).sum())
    first = np.maximum.accumulate(np.where(continues, 0, np.arange(len(records))))
    last = np.searchsorted(first, first, side="right") - 1
    values = {name: records[name].to_numpy()[first] for name in ("start", "issue", "number")}
    return records.assign(**values, birth=records["birth"].to_numpy()[last]), restated


def _revived(records: pd.DataFrame, believed: pd.DataFrame) -> int:
    """The policies that an extract shows in force after an older one had their death."""
    newest = records[changes(records, ["policy"])]
    alive = newest[~newest["died"] & ~newest["ended"]]
    dead = believed[believed["died"] & ~believed["version"].isin(alive["version"])]
    return int(dead["policy"].isin(alive["policy"]).sum())


def _in_versions(records: pd.DataFrame) -> pd.DataFrame:
    """In order, numbered by `life`, `policy` and `version`, and without repeats.

    Rows of one version with one amount are one record: the death, or else the exit, or else the
    longest. The row that ends a policy may have no amount.
    """
    life = ["id", "birth" if "birth" in records else "sex"]
    policy = [*life, "start", "number"]
    version = [*policy, "recency", "known_from"]
    amount = list({"amount"}.intersection(records))
    if "ended" not in records:
        records = records.assign(ended=False)
    if amount and (blank := (records["amount"] == 0) & (records["ended"] | records["died"])).any():
        most = records.groupby(version, sort=False)["amount"].transform("max")
        records = records.assign(amount=records["amount"].mask(blank, most))
    order = [*(records[name] for name in policy), -records["recency"], -records["known_from"]]
    order += [*(records[name] for name in amount), ~records["died"], ~records["ended"]]
    order += [-records["stop"], ~records[SELECTED]]
    records = records.take(np.lexsort(order[::-1]))
    records = records[changes(records, [*version, *amount])]
    numbered = {"life": life, "policy": policy, "version": version}
    return records.assign(**{n: np.cumsum(changes(records, by)) for n, by in numbered.items()})


def _believed(records: pd.DataFrame, dated: bool) -> pd.DataFrame:
    """Each policy's version that has a death, or else its newest, or without dates its longest."""
    later = records["version"] if dated else -records["stop"]
    ranked = records[["policy", "version"]].take(
        np.lexsort([later, ~records["died"], records["policy"]])
    )
    best = ranked["version"][changes(ranked, ["policy"])]
    believed = records[records["version"].isin(best)]
    order = [-believed["stop"], ~believed["died"], believed["policy"]]
    return believed.take(np.lexsort(order))


def _until_death(records: pd.DataFrame, dated: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The policies up to their life's first death, and the records that come too long after it."""
    life, start, stop, died, recency, stale = (
        records[name].to_numpy() for name in ("life", "start", "stop", "died", "recency", "stale")
    )
    resumed = stale[:-1] & (life[1:] == life[:-1]) & (recency[1:] > recency[:-1])
    stop = np.append(np.where(resumed, np.maximum(stop[:-1], start[1:]), stop[:-1]), stop[-1:])
    death = pd.Series(np.where(died, stop, np.inf)).groupby(life).transform("min").to_numpy()
    # Claims on one life's policies may be dated some months apart.
    late = (start >= death) | (died & (stop > death + (366 if dated else 1)))
    stop = np.minimum(stop, death).astype(stop.dtype)
    return records.assign(stop=stop, died=stop == death)[~late], records[late]


def _covered_once(policies: pd.DataFrame) -> pd.DataFrame:
    """Time that several of a life's policies share goes to the first."""
    life, start, stop = (policies[name].to_numpy() for name in ("life", "start", "stop"))
    reached = pd.Series(stop).groupby(life).cummax().groupby(life).shift()
    uncovered = np.fmax(start, reached.to_numpy(float)).astype(start.dtype)
    return policies.assign(start=uncovered)[uncovered < stop]


def _holdings(lives: pd.DataFrame, policies: pd.DataFrame) -> pd.DataFrame:
    life, start, stop = (policies[name].to_numpy() for name in ("life", "start", "stop"))
    covered = lives["life"].to_numpy()
    amount, row = policies["amount"].fillna(0).to_numpy(), np.arange(len(lives))
    events = pd.DataFrame(
        {
            "life": np.concatenate([life, life, covered]),
            "time": np.concatenate([start, stop, lives["start"]]),
            "change": np.concatenate([amount, -amount, 0 * row]),
            "row": np.append(np.full(2 * len(life), -1), row),
        }
    )
    steps = events.groupby(["life", "time"], as_index=False).agg({"change": "sum", "row": "max"})
    total = steps.groupby("life")["change"].cumsum().clip(lower=0).to_numpy()[:-1]
    row, time = steps["row"].cummax().to_numpy()[:-1], steps["time"].to_numpy()
    end = lives["stop"].to_numpy()[row]
    held = (row >= 0) & (covered[row] == steps["life"].to_numpy()[:-1]) & (time[:-1] < end)
    pieces = lives.take(row[held])
    died = pieces["died"].to_numpy() & (time[1:] == end)[held]
    return pieces.assign(start=time[:-1][held], stop=time[1:][held], amount=total[held], died=died)
