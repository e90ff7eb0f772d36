"""Making one history of the several records of one life."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.experience.expose.versions import SELECTED, Versions, changes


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
    shared_ids: int
    changed: Counter[str]
    taken_out_together: int
    """Policies that have the id and the entry date of another, and a different amount."""
    left_out: int
    """Policies that `where` leaves out for all their time."""
    deaths: int
    """The lives that die, at a time that `where` keeps or not."""
    survivors: int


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
    records = _in_versions(_carried_forward(records) if dated else records)
    lives_seen = records["life"].nunique()
    shared_ids = lives_seen - records["id"].nunique()
    if not records[SELECTED].all():
        records = records[records.groupby("policy")[SELECTED].transform("any")]
    believed = _believed(records, dated)
    policies, after_death = _until_death(believed.assign(record=np.arange(len(believed))), dated)
    deaths = policies["life"][policies["died"]].nunique()
    pieces, changed = policies, Counter[str]()
    if dated and values_change:
        versions = Versions.of(records)
        pieces, changed = versions.stretches(policies), versions.changed()
    left_out = pieces["record"].nunique() - pieces["record"][pieces[SELECTED]].nunique()
    if not pieces[SELECTED].all():
        pieces = pieces[pieces[SELECTED]].sort_values(["life", "start"], kind="stable")
    lives = _covered_once(pieces)
    return Merged(
        lives=lives,
        holdings=_holdings(lives, pieces) if "amount" in pieces and len(lives) else lives,
        policies=pieces,
        after_death=after_death[after_death[SELECTED]],
        shared_ids=shared_ids,
        changed=changed,
        taken_out_together=len(believed) - believed["policy"].nunique(),
        left_out=left_out,
        deaths=deaths,
        survivors=lives_seen - deaths,
    )


def _carried_forward(records: pd.DataFrame) -> pd.DataFrame:
    """Some extracts enter every life afresh on their first day, which continues its policy."""
    if not (records["stale"].any() and (records["opens"] & (records["recency"] > 0)).any()):
        return records
    records = records.take(np.lexsort([records["recency"], records["birth"], records["id"]]))
    is_first = changes(records, ["id", "birth", "recency"])
    alone = is_first & np.append(is_first[1:], True)
    continues = alone & records["opens"].to_numpy() & ~changes(records, ["id", "birth"])
    continues[1:] &= (alone & records["stale"].to_numpy())[:-1]
    continues[1:] &= records["start"].to_numpy()[1:] >= records["known_from"].to_numpy()[:-1]
    first = np.maximum.accumulate(np.where(continues, 0, np.arange(len(records))))
    return records.assign(**{name: records[name].to_numpy()[first] for name in ("start", "issue")})


def _in_versions(records: pd.DataFrame) -> pd.DataFrame:
    """In order, numbered by `life`, `policy` and `version`, and without repeats.

    Rows of one version with one amount are one record: the death, or else the exit, or else the
    longest. The row that ends a policy may have no amount.
    """
    life = ["id", "birth" if "birth" in records else "sex"]
    policy = [*life, "start"]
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
