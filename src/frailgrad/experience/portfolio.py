"""Reading and checking the policies in force."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.opening import open_file
from frailgrad.experience.clean.policies import PolicyReader, Ranges
from frailgrad.experience.clean.policy_statuses import PolicyStatuses
from frailgrad.experience.clean.policy_terms import check_terms
from frailgrad.experience.clean.record_columns import keys_of
from frailgrad.experience.clean.roles import PORTFOLIO, recognise
from frailgrad.experience.clean.statuses import Status
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.inputs import named_data
from frailgrad.experience.read.places import Places
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.spellings import SEXES
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.valuation import BENEFITS

DIED, LEFT, ENDED, NOT_VALUED = "died", "left", "ended", "not valued"
"""The fates of rows that are no policies. One that has only ended does not say why."""


@dataclass(frozen=True)
class Portfolio:
    """`policies` has a row for each policy in force, and `rejected` one for each that is faulty.

    The columns of `policies` are `line`, any `id`, `by:NAME` and `x:NAME` for each group and
    covariate, `product`, exact `age`, `term` (infinite for life), any `duration`, and `amount`.
    With a `count` of policies, the amount is that of them all. `CLUSTER_COLUMNS` hold any clusters.
    An annuity has the terms that the file or the defaults give, under the names of their roles.
    For a DataFrame, `line` is the row's position from 0.
    """

    name: str
    policies: pd.DataFrame
    rejected: pd.DataFrame
    rows: Counter[str]
    notes: list[str]
    warnings: list[str]
    origin: str | None
    places: Places
    sexes: Counter[str]
    """The rows in force of each sex, if the file says."""
    amounts: dict[str, float]
    """Those of the rows that are `read`, and of those `outside`: ended, or left out."""
    exits: pd.DataFrame | None
    """If the file has ids, the `line`, `id`, `fate` and any `count` of the other rows."""
    repeats_ids: bool

    def place(self, line: int) -> str:
        """Where a row is, for a message: `book.csv, line 7`, or `portfolio, row 5`."""
        return self.places.of(self.name, line)


def read_portfolio(
    path: str | Path | pd.DataFrame,
    name: str | None,
    settings: PortfolioFile,
    day: date | int | None,
    labels: Mapping[str, list[str]],
    numbers: list[str],
    ranges: Ranges | None = None,
    clusters: Sequence[str] = (),
) -> Portfolio:
    """Policies at a `day`, or at 1 January of a year, with the columns that their basis depends on.

    `labels` has the values that the study knows for each `by:NAME` and factor `x:NAME`, and
    `numbers` names its other covariates, whose least and greatest values in it are the `ranges`.
    The columns of its `clusters` are read if the file has them.
    """
    data, name = named_data(path, name, "portfolio")
    source = open_file(data, name, settings, "policies")
    rows = Rows(recognise(source, source.first, settings, [PORTFOLIO]), settings)
    rows.describe()
    rows.narrow_where(source.warn)
    day = date(day, 1, 1) if isinstance(day, int) else day
    reader = PolicyReader(rows, settings, day, labels, numbers, ranges or {}, clusters)
    counts, amounts = Counter[str](), dict.fromkeys(("read", "outside"), 0.0)
    kept, ids, rejections, exits = [], [], [], []
    statuses = [PolicyStatuses(rows, role) for role in ("status", "died") if role in rows.roles]
    for chunk in rows:
        columns, faults = reader.read(chunk)
        ended, ends_later, dead = reader.dated_ends(chunk)
        codes = [one.read(chunk) for one in statuses]
        said_ended, has_left = np.zeros((2, len(chunk)), bool)
        for one, status in zip(statuses, codes, strict=True):
            has_left |= (status == Status.LEFT) & one.gives_causes
            said_ended |= np.isin(status, (Status.DIED, Status.LEFT))
            dead |= status == Status.DIED
        ended |= said_ended & ~ends_later
        read, usable, rejected = rows.screen(chunk, {why: x & ~ended for why, x in faults.items()})
        usable &= ~ended
        for one, status in zip(statuses, codes, strict=True):
            one.remember(chunk, status, usable & ~ends_later)
        reader.remember_valued(chunk, usable, said_ended)
        outside = int(read.sum() - usable.sum() - len(rejected))
        counts.update(read=int(read.sum()), outside=outside)
        check_terms(reader.unused, chunk, usable, columns)
        reader.unused.check_ends(
            chunk, usable & ~ends_later, usable & ~ends_later, np.zeros_like(usable)
        )
        amount = np.fmax(columns["amount"], 0)
        amounts["read"] += amount[read].sum()
        amounts["outside"] += np.delete(amount * (read & ~usable), rejected.index).sum()
        table = pd.DataFrame({"line": chunk.lines, **columns})
        if "id" in rows.roles:
            table.insert(1, "id", rows.text(chunk, "id").to_pandas().array)
            ids.append(keys_of(rows.text(chunk, "id"))[usable])
            gone = read & ~usable
            fate = np.select(
                [~ended[gone], dead[gone], has_left[gone]], [NOT_VALUED, DIED, LEFT], ENDED
            )
            exits.append(table.filter(["line", "id", "count"])[gone].assign(fate=fate))
        kept.append(table[usable])
        counted = (
            np.nan_to_num(columns["count"][rejected.index], nan=1) if "count" in columns else 1
        )
        rejections.append(
            rejected.assign(count=np.maximum(counted, 0), amount=amount[rejected.index])
        )
    if not counts["read"]:
        raise FaultyFile(f"{name} has a header but no rows of data.")
    for one in statuses:
        one.finish()
    reader.finish()
    policies = pd.concat(kept, ignore_index=True)
    for column, names in {**labels, "product": BENEFITS}.items():
        policies[column] = pd.Categorical.from_codes(policies[column], names)
    if "spouse_sex" in policies:
        policies["spouse_sex"] = pd.Categorical.from_codes(policies["spouse_sex"], SEXES)
    shared = _share_an_id(np.concatenate(ids)) if ids else np.zeros(len(policies), bool)
    reader.require_one_extract(bool(shared.any()))
    if repeats := int(policies[shared].drop(columns="line").duplicated().sum()):
        source.warn(f"{repeats:,} rows repeat another, id and all. Each is valued.")
    rejected, origin = pd.concat(rejections, ignore_index=True), " and ".join(sorted(rows.origins))
    return Portfolio(
        name=name,
        policies=policies,
        rejected=rejected,
        rows=counts,
        notes=source.notes,
        warnings=source.warnings,
        origin=origin or None,
        places=source.places,
        sexes=reader.sexes,
        amounts=amounts,
        exits=pd.concat(exits, ignore_index=True) if exits else None,
        repeats_ids=bool(shared.any()),
    )


def _share_an_id(ids: Array) -> Array:
    ordered = np.sort(ids)
    return np.asarray(pd.Index(ids).isin(ordered[1:][ordered[1:] == ordered[:-1]]))
