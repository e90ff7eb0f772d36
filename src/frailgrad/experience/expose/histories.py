"""A study's individual records from all its files, with each life counted once."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date, exact_year
from frailgrad.experience.clean.record_columns import BY, COVARIATE, NO_KEY, OPEN, derived
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exits import with_exits
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.file_result import Part, Totals, noun_for
from frailgrad.experience.expose.labels import Labels
from frailgrad.experience.expose.merging import merge
from frailgrad.experience.expose.pairing import Pairing, pair, partners
from frailgrad.experience.expose.spells import Sums, end_on, observe, share_last_day
from frailgrad.experience.read import limits
from frailgrad.settings.intake import Intake

_MERGED_AT_ONCE = 500_000
_FOR_FITTING = (
    *("entry", "exit", "died", "birth", "issue", "amount", "sex"),
    *("cluster", "subcluster", "couple", "count", BY, COVARIATE),
)


class Histories:
    """Goes through every file's records once, and adds what it finds to `totals`."""

    def __init__(
        self,
        parts: list[Part],
        intake: Intake,
        labels: Labels,
        pairing: Pairing | None,
        totals: Totals,
    ) -> None:
        self._parts, self._intake, self._labels, self._pairing = parts, intake, labels, pairing
        self._dated = parts[0].shape != "lives"
        self._spells: list[pd.DataFrame] = []
        self._days: list[int] = []
        self._sums, self._totals = Sums(derived(intake, self._dated), intake.age_basis), totals

    def count(self) -> None:
        self._compare_records_without_ids()
        self._merge(self._count_single_records())
        self._totals.sums = self._sums.totals()
        self._totals.lives = pd.concat(self._spells, ignore_index=True)
        self._spells.clear()
        if self._days:
            self._totals.span = exact_year(min(self._days)), exact_year(max(self._days))

    def _compare_records_without_ids(self) -> None:
        tables = [
            part.table("records", ["usable", "likeness"])
            for part in self._parts
            if "likeness" in part.columns and not {"couple", "cluster"}.intersection(part.columns)
        ]
        if tables:
            likeness = np.concatenate([table["likeness"][table["usable"]] for table in tables])
            alike = checks.repeats(likeness, self._dated)
            (self._totals.warnings if len(self._parts) > 1 else self._totals.notes).extend(alike)

    def _count_single_records(self) -> list[list[pd.DataFrame]]:
        """Count the lives that have one record. Return the others' records, in batches by id."""
        parts = self._parts
        repeated, held = self._repeated_ids()
        batches: list[list[pd.DataFrame]] = [[] for _ in range(held // _MERGED_AT_ONCE + 1)]
        by_age = sorted(
            range(len(parts)), key=lambda i: (parts[i].last_day, parts[i].ended_records)
        )
        for index, part in enumerate(parts):
            shared = repeated.get_indexer(_ids(part)) >= 0 if "id" in part.columns else None
            newer = [parts[other] for other in by_age[by_age.index(index) + 1 :]]
            superseded = shared is not None and self._is_superseded(part, shared, newer)
            as_exposed = bool(part.sums) and (shared is None or not shared.any())
            for name in part.sums if as_exposed else ():
                self._sums.add(name, self._labels.recode(part.table(name), part))
            done = 0
            for chunk in part.records():
                stale = (chunk["stop"] == OPEN) & superseded
                records = end_on(self._labels.recode(chunk, part), part.assumed_end)
                if superseded:
                    records["stop"] = records["stop"].mask(stale, part.last_day + 1)
                if self._pairing:
                    records = self._seat(records, index, self._pairing)
                if shared is not None and not as_exposed:
                    again, done = shared[done : done + len(chunk)], done + len(chunk)
                    marked = records.assign(
                        file=np.int16(index), recency=np.int16(by_age.index(index)), stale=stale
                    )[again]
                    for batch, rows in marked.groupby(marked["id"] % np.uint64(len(batches))):
                        batches[batch].append(rows)
                    records = records[~again]
                spells = self._observe(records, records)
                if not as_exposed:
                    self._sums.count(spells, spells)
        return batches

    def _repeated_ids(self) -> tuple[pd.Index, int]:
        """The ids that have several records, and roughly how many records those are."""
        ids = [_ids(part) for part in self._parts if "id" in part.columns]
        ordered = np.concatenate([np.zeros(0, np.uint64), *ids])
        ordered.sort()
        again = ordered[1:][(ordered[1:] == ordered[:-1]) & (ordered[1:] != NO_KEY)]
        repeated = pd.Index(pd.unique(again))
        return repeated, len(repeated) + len(again)

    def _is_superseded(self, part: Part, shared: Array, newer: list[Part]) -> bool:
        """Whether most of a file's records in force are in newer files, as in yearly extracts.

        It then speaks only up to its own last day.
        """
        later_ids = [_ids(other) for other in newer if "id" in other.columns]
        if not (self._dated and later_ids and shared.any()):
            return False
        in_force = pd.Index(_ids(part)[part.table("records", ["stop"])["stop"] == OPEN])
        carried_on = np.logical_or.reduce([in_force.isin(ids) for ids in later_ids])
        if carried_on.sum() <= len(in_force) / 2:
            return False
        if not carried_on.all():
            self._totals.warnings.append(
                f"{(~carried_on).sum():,} records in force in {part.name} are in no later "
                f"{noun_for(newer)}. Their exposure ends on {as_date(part.last_day)}. If any of "
                "them died, the rates are too low."
            )
        return True

    def _seat(self, records: pd.DataFrame, index: int, pairing: Pairing) -> pd.DataFrame:
        seats = pairing.seats[index].loc[records["line"]]
        crowded = seats["crowded"].to_numpy()
        self._reject(
            records[crowded].assign(file=index), "couple id on more than two rows", "couple_id"
        )
        return records.assign(**{BY + pairing.member: seats["place"].to_numpy()})[~crowded]

    def _merge(self, batches: list[list[pd.DataFrame]]) -> None:
        shared_ids = repeats = 0
        for batch in filter(None, batches):
            records = pd.concat(batch, ignore_index=True)
            batch.clear()
            merged = merge(records)
            self._reject(merged.after_death, "the same life has an earlier death", "id")
            repeats += len(records) - len(merged.after_death) - len(merged.lives)
            self._totals.deaths["merged"] += int(
                records["died"].sum()
                - merged.after_death["died"].sum()
                - merged.lives["died"].sum()
            )
            spells = self._observe(merged.lives, merged.holdings)
            self._sums.count(spells, observe(merged.policies, self._intake))
            shared_ids += merged.shared_ids
        self._totals.rows["merged"] += repeats
        if repeats:
            self._totals.notes.append(
                f"{repeats:,} records repeat time that another with the same "
                "id covers, and were merged into it. If an id is not a life, give --column id=none."
            )
        if shared_ids:
            self._totals.warnings.append(
                f"{shared_ids:,} times, records with one id differ in "
                f"{'birth date' if self._dated else 'sex'}. They are counted as different lives."
            )

    def _observe(self, records: pd.DataFrame, holdings: pd.DataFrame) -> pd.DataFrame:
        """Count the records, and keep the `holdings` of the same lives for fitting."""
        spells = observe(records, self._intake)
        used, reported = _deaths(spells), _deaths(records)
        self._totals.rows.update(used=len(spells), outside=len(records) - len(spells))
        self._totals.deaths.update(used=used, outside=reported - used)
        kept = spells if holdings is records else observe(holdings, self._intake)
        self._spells.append(kept[[n for n in kept if n.startswith(_FOR_FITTING)]].copy())
        if self._dated and len(spells):
            self._days += [spells["start"].min(), spells["stop"].max()]
        return spells

    def _reject(self, records: pd.DataFrame, fault: str, role: str) -> None:
        """Reject records that are at fault only beside others. Their text is no longer at hand."""
        self._totals.rows["rejected"] += len(records)
        self._totals.deaths["rejected"] += int(records["died"].sum())
        starts = [as_date(start) if self._dated else start for start in records["start"]]
        reasons = [part.reason(fault, role) for part in self._parts]
        table = {
            "file": [self._parts[index].name for index in records["file"]],
            "line": records["line"].to_numpy(),
            "reason": [reasons[index] for index in records["file"]],
            "row": [f"the record that enters at {start}" for start in starts],
        }
        self._totals.rejected.append(pd.DataFrame(table))


def _deaths(records: pd.DataFrame) -> float:
    died = records["died"]
    return float(records["count"][died].sum() if "count" in records else died.sum())


def _ids(part: Part) -> Array:
    return np.asarray(part.table("records", ["id"])["id"].to_numpy())


def add_records(parts: list[Part], intake: Intake, labels: Labels) -> Totals:
    totals = Totals(intake.by)
    with ExitStack() as scratch:
        if any(part.shape == "exits" for part in parts):
            parts = with_exits(parts, intake, scratch, totals)
        share_last_day(parts)
        pairing = pair(parts) if "couple" in parts[0].columns else None
        if pairing:
            totals.by = [n for n in intake.by if n not in (parts[0].sex_column, pairing.member)]
            labels.levels[BY + pairing.member] = list(pairing.labels)
        Histories(parts, intake, labels, pairing, totals).count()
    assert totals.lives is not None
    sums, lives = totals.sums, totals.lives
    everyone = lives["count"].fillna(1).sum() if "count" in lives else len(lives)
    totals.warnings += checks.no_survivors(totals.deaths["used"], everyone)
    if parts[0].shape != "lives":
        totals.warnings += checks.years_without_deaths(sums.get("by_year", sums["exposure"]))
    if "count" in lives:
        _one_spell_a_life(totals, intake)
    if pairing:
        totals.member = pairing.member
        unused = [BY + name for name in intake.by if name not in (*totals.by, pairing.member)]
        totals.sums = {name: add_up([table.drop(columns=unused)]) for name, table in sums.items()}
        totals.notes.append(f"Partners are told apart by {pairing.member}, which is not a group.")
        totals.warnings += pairing.warnings
        together = partners(lives, [BY + name for name in totals.by if BY + name in lives])
        if not together.all():
            totals.warnings.append(
                f"{(~together).sum():,} lives have no partner in the study and in their group. "
                "They count in the exposure and in single-life fits, but not in joint fits."
            )
    return totals


def _one_spell_a_life(totals: Totals, intake: Intake) -> None:
    """Repeat each spell for every life that it stands for, or else leave only the cells to fit."""
    assert totals.lives is not None
    counts = totals.lives.pop("count").fillna(1).to_numpy()
    if np.all(counts % 1 == 0) and counts.sum() <= limits.COUNTED_LIVES:
        if "amount" in totals.lives:
            totals.lives["amount"] /= np.maximum(counts, 1)
        rows = np.repeat(np.arange(len(counts)), counts.astype(int))
        totals.lives = totals.lives.take(rows).reset_index(drop=True)
        return
    why = f"The counts are not whole, or come to more than {limits.COUNTED_LIVES:,} lives"
    if intake.covariates or intake.cluster:
        raise InputError(f"{why}, so `covariates` and `cluster` cannot be fitted. Use `by`.")
    totals.lives = None
    totals.notes.append(f"{why}, so laws are fitted to deaths and exposure by age.")
