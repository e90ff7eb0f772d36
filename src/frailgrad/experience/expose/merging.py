"""Making one history of the several records of one life."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array


@dataclass(frozen=True)
class Merged:
    """`lives` covers no time twice. `policies` may overlap, but holds each policy once.

    `holdings` is `lives` with each life's total amount, and is cut wherever that total changes.
    """

    lives: pd.DataFrame
    holdings: pd.DataFrame
    policies: pd.DataFrame
    after_death: pd.DataFrame
    shared_ids: int


def merge(records: pd.DataFrame) -> Merged:
    """Merge records that have a `recency`, the rank of their file, and a flag `stale`.

    A life is an id with one birth date, or with one sex where there are no dates. Its records
    with one start in different files are one policy, on which a death is believed first and then
    the newest file. A stale record is one cut short where an old extract ends: it carries on
    until a newer file takes up the life. The first death ends all the life's policies.
    """
    dated = "birth" in records
    mark, newest = ("birth", "recency") if dated else ("sex", "stop")
    order = [records[mark], records["start"], ~records["died"], -records[newest], -records["stop"]]
    records = records.take(np.lexsort([*reversed(order), records["id"]]))
    new_id, new_life = _changes(records, ["id"]), _changes(records, ["id", mark])

    policy_starts = np.flatnonzero(new_life | _changes(records, ["start"]))
    recency = records["recency"].to_numpy()
    believed = np.repeat(recency[policy_starts], np.diff(policy_starts, append=len(records)))
    differs = _changes(records, [n for n in ("start", "stop", "died", "amount") if n in records])
    current = (recency == believed) & (new_life | differs)
    life, records = np.cumsum(new_life)[current], records[current]

    start, stop, died, recency, stale = (
        records[name].to_numpy() for name in ("start", "stop", "died", "recency", "stale")
    )
    resumed = stale[:-1] & (life[1:] == life[:-1]) & (recency[1:] > recency[:-1])
    stop = np.append(np.where(resumed, np.maximum(stop[:-1], start[1:]), stop[:-1]), stop[-1:])
    death = pd.Series(np.where(died, stop, np.inf)).groupby(life).transform("min").to_numpy()
    # Claims on one life's policies may be dated some months apart.
    late = (start >= death) | (died & (stop > death + (366 if dated else 1)))
    stop = np.minimum(stop, death).astype(stop.dtype)
    policies = records.assign(stop=stop, died=stop == death)[~late]

    reached = policies["stop"].groupby(life[~late]).cummax().groupby(life[~late]).shift()
    uncovered = np.fmax(start[~late], reached.to_numpy(float)).astype(start.dtype)
    kept = uncovered < stop[~late]
    lives = holdings = policies.assign(start=uncovered)[kept]
    if "amount" in policies:
        holdings = _holdings(lives, policies, life[~late], kept)
    return Merged(lives, holdings, policies, records[late], int(new_life.sum() - new_id.sum()))


def _holdings(
    lives: pd.DataFrame, policies: pd.DataFrame, life: Array, kept: Array
) -> pd.DataFrame:
    """`life` is that of each policy, and `kept` marks the policies that gave a row of `lives`."""
    start, stop = (policies[name].to_numpy() for name in ("start", "stop"))
    amount, row = policies["amount"].fillna(0).to_numpy(), np.arange(len(lives))
    events = pd.DataFrame(
        {
            "life": np.concatenate([life, life, life[kept]]),
            "time": np.concatenate([start, stop, lives["start"]]),
            "change": np.concatenate([amount, -amount, 0 * row]),
            "row": np.append(np.full(2 * len(life), -1), row),
        }
    )
    steps = events.groupby(["life", "time"], as_index=False).agg({"change": "sum", "row": "max"})
    total = steps.groupby("life")["change"].cumsum().clip(lower=0).to_numpy()[:-1]
    row, time = steps["row"].cummax().to_numpy()[:-1], steps["time"].to_numpy()
    end = lives["stop"].to_numpy()[row]
    held = (row >= 0) & (life[kept][row] == steps["life"].to_numpy()[:-1]) & (time[:-1] < end)
    pieces = lives.take(row[held])
    died = pieces["died"].to_numpy() & (time[1:] == end)[held]
    return pieces.assign(start=time[:-1][held], stop=time[1:][held], amount=total[held], died=died)


def _changes(records: pd.DataFrame, names: list[str]) -> Array:
    """Where any of these columns differs from the row before."""
    changed = np.arange(len(records)) == 0
    for column in (records[name].to_numpy() for name in names):
        changed[1:] |= column[1:] != column[:-1]
    return changed
