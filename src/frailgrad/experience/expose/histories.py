"""A study's individual records from all its files, with each life counted once."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import LAST_DAY, as_date, exact_year
from frailgrad.experience.clean.record_columns import BY, COVARIATE, NO_KEY, OTHER, derived
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.deaths_only import (
    NO_DEATH,
    deathless_ends,
    from_first_entry,
    require_a_list_of_deaths,
)
from frailgrad.experience.expose.exits import with_exits
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.extracts import Extracts
from frailgrad.experience.expose.file_result import Part, Totals
from frailgrad.experience.expose.labels import Labels
from frailgrad.experience.expose.last_weeks import last_weeks
from frailgrad.experience.expose.late_reports import allow_for_delay
from frailgrad.experience.expose.merging import ODDITIES, Merged, merge
from frailgrad.experience.expose.pairing import Pairing, pair, partners
from frailgrad.experience.expose.reported_deaths import estimate_delay
from frailgrad.experience.expose.spells import (
    Period,
    Sums,
    end_on,
    observe,
    observed_periods,
    share_last_day,
)
from frailgrad.experience.expose.strays import ranges_with_strays
from frailgrad.experience.read import limits
from frailgrad.settings.intake import Intake

_MERGED_AT_ONCE = 200_000
_FOR_FITTING = (
    *("entry", "exit", "died", "limit", "birth", "issue", "amount", "sex"),
    *("cluster", "subcluster", "couple", "count", BY, COVARIATE, OTHER),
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
        periods: list[Period],
    ) -> None:
        self._periods = periods
        needs_days = intake.allows_for_delay or intake.deaths_only
        self._kept = (*_FOR_FITTING, "start", "stop") if needs_days else _FOR_FITTING
        self._parts, self._intake, self._labels, self._pairing = parts, intake, labels, pairing
        self._dated = parts[0].shape != "lives"
        self._spells: list[pd.DataFrame] = []
        self._days: list[int] = []
        # The lives in the study, and those of them that die in it or after it.
        self._lives = self._dying = 0.0
        self._sums, self._totals = Sums(derived(intake, self._dated), intake.age_basis), totals

    def count(self) -> None:
        totals = self._totals
        repeated, held = self._repeated_ids()
        extracts = Extracts(self._parts, repeated, self._intake)
        totals.warnings += extracts.warnings()
        self._compare_records_without_ids(extracts)
        self._merge(self._count_single_records(extracts, repeated, held), extracts)
        totals.sums = self._sums.totals()
        totals.lives = self._all_spells()
        # A list of claims has survivors in a period that ends before its last death.
        totals.share_dying = self._dying / self._lives if totals.deaths["used"] else 0.0
        if self._days:
            totals.span = exact_year(min(self._days)), exact_year(max(self._days))
            if totals.changed:
                totals.warnings += extracts.on_changes(min(self._days))

    def _all_spells(self) -> pd.DataFrame:
        """A column at a time, so that they are not all held twice."""
        pieces, self._spells = self._spells, []
        names = list(dict.fromkeys(name for piece in pieces for name in piece))
        if any(len(piece.columns) < len(names) for piece in pieces):
            return pd.concat(pieces, ignore_index=True)
        columns = {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in names}
        return pd.DataFrame(columns, copy=False)

    def _compare_records_without_ids(self, extracts: Extracts) -> None:
        """The rows of a cluster, or rows with a count, are alike only if in different extracts."""
        found = []
        for part in self._parts:
            if "likeness" in part.columns and "couple" not in part.columns:
                columns = ["usable", "likeness", *{"as_at"}.intersection(part.columns)]
                table = part.table("records", columns)
                table = table if table["usable"].all() else table[table["usable"]]
                if {"cluster", "count"}.intersection(part.columns):
                    table = table.drop_duplicates()
                found.append(table["likeness"].to_numpy())
        if not found:
            return
        likeness = np.concatenate(found)
        if len(extracts) > 1 and extracts.are_dated:
            checks.refuse_unmerged_extracts(likeness)
        alike = checks.repeats(likeness, self._dated)
        (self._totals.warnings if len(extracts) > 1 else self._totals.notes).extend(alike)

    def _count_single_records(
        self, extracts: Extracts, repeated: pd.Index, held: int
    ) -> list[list[pd.DataFrame]]:
        """Count the lives that have one record. Return the others' records, in batches by id."""
        batches: list[list[pd.DataFrame]] = [[] for _ in range(held // _MERGED_AT_ONCE + 1)]
        strays = ranges_with_strays(self._parts)

        def hold(records: pd.DataFrame, index: int, selected: bool) -> None:
            marked = extracts.dated(index, records).assign(selected=selected)
            for batch, rows in marked.groupby(marked["id"] % np.uint64(len(batches))):
                batches[batch].append(rows)

        for index, part in enumerate(self._parts):
            shares = len(repeated) > 0 and bool((repeated.get_indexer(_ids(part)) >= 0).any())
            as_exposed = bool(part.sums) and not (shares or strays or extracts.cuts_short(index))
            for name in part.sums if as_exposed else ():
                self._sums.add(name, self._labels.recode(part.table(name), part))
            for chunk in part.records():
                records = extracts.stopped(index, self._labels.recode(chunk, part))
                records = end_on(records, part.assumed_end)
                for usual in strays:
                    is_stray = usual.excludes(records)
                    self._reject(records[is_stray].assign(file=index), str(usual))
                    records = records[~is_stray]
                if self._pairing:
                    records = self._seat(records, index, self._pairing)
                if shares:
                    again = repeated.get_indexer(records["id"]) >= 0
                    hold(records[again], index, selected=True)
                    records = records[~again]
                if self._intake.deaths_only:
                    self._reject(records[~records["died"]].assign(file=index), NO_DEATH)
                    records = records[records["died"]]
                spells = self._observe(records, records)
                self._count_fates(records, spells)
                if not as_exposed:
                    self._sums.count(spells, spells)
            for chunk in extracts.unselected(index, part) if len(repeated) else ():
                records = end_on(extracts.stopped(index, chunk), part.assumed_end)
                hold(records, index, selected=False)
        return batches

    def _repeated_ids(self) -> tuple[pd.Index, int]:
        """The ids that have several records, and roughly how many records those are.

        A row that `where` leaves out counts if the same life has a row that it keeps.
        """
        parts = [part for part in self._parts if "id" in part.columns]
        ids = [_ids(part) for part in parts]
        if len(parts) > 1 or any({"as_at", "known_from"} & set(part.columns) for part in parts):
            aside = [r["id"].to_numpy() for part in parts for r in part.unselected_records()]
            kept = pd.Index(pd.unique(np.concatenate(ids))) if aside else None
            ids += [own[kept.get_indexer(own) >= 0] for own in aside if kept is not None]
        ordered = np.concatenate([np.zeros(0, np.uint64), *ids])
        ordered.sort()
        again = ordered[1:][(ordered[1:] == ordered[:-1]) & (ordered[1:] != NO_KEY)]
        repeated = pd.Index(pd.unique(again))
        return repeated, len(repeated) + len(again)

    def _seat(self, records: pd.DataFrame, index: int, pairing: Pairing) -> pd.DataFrame:
        seats = pairing.seats[index].loc[records["seat"]]
        crowded = seats["crowded"].to_numpy()
        self._reject(
            records[crowded].assign(file=index), "couple id on more than two rows", "couple_id"
        )
        return records.assign(**{BY + pairing.member: seats["place"].to_numpy()})[~crowded]

    def _merge(self, batches: list[list[pd.DataFrame]], extracts: Extracts) -> None:
        totals, found = self._totals, Counter[str]()
        for batch in filter(None, batches):
            records = pd.concat(batch, ignore_index=True)
            batch.clear()
            records = _with_first_values(records)
            if self._intake.deaths_only:
                dies = records.groupby("id")["died"].transform("any")
                self._reject(records[~dies & records["selected"]], NO_DEATH)
                if (records := records[dies]).empty:
                    continue
            merged = merge(records, self._intake.extract_values == "at_start")
            if self._intake.deaths_only:
                merged = from_first_entry(merged)
            extracts.refuse_unordered(merged.rival_extracts)
            self._reject(merged.after_death, "the same life has an earlier death", "id")
            spells = self._observe(merged.lives, merged.holdings)
            policies = observe(merged.policies, self._intake, self._periods)
            self._sums.count(spells, policies)
            if "amount" in records:
                self._count_merged_claims(records, merged, policies)
            found += merged.oddities + Counter(repeats=self._count_merged(records, merged, spells))
            totals.changed += merged.changed
        if repeats := found.pop("repeats", 0):
            totals.notes.append(
                f"{repeats:,} records repeat time that another with the same "
                "id covers, and were merged into it. If an id is not a life, give --column id=none."
            )
        mark = "birth date" if self._dated else "sex"
        totals.warnings += [ODDITIES[name].format(count=n, mark=mark) for name, n in found.items()]

    def _observe(self, records: pd.DataFrame, holdings: pd.DataFrame) -> pd.DataFrame:
        """The records' time in the study. The `holdings` of the same lives are kept for fitting."""
        spells = observe(records, self._intake, self._periods)
        kept = spells if holdings is records else observe(holdings, self._intake, self._periods)
        self._spells.append(kept[[n for n in kept if n.startswith(self._kept)]].copy())
        if self._dated and len(spells):
            self._days += [spells["start"].min(), spells["stop"].max()]
        return spells

    def _count_fates(self, records: pd.DataFrame, spells: pd.DataFrame) -> None:
        used, reported = _deaths(spells), _deaths(records)
        seen = records
        if len(spells) < len(records) or len(self._periods) > 1:
            seen = records.loc[spells.index.unique()]
        self._totals.rows.update(used=len(seen), outside=len(records) - len(seen))
        self._totals.deaths.update(used=used, outside=reported - used)
        if "amount" in records:
            used, reported = _claims(spells), _claims(records)
            self._totals.add("amounts", used=used, outside=reported - used)
        self._lives += seen["count"].sum() if "count" in seen else len(seen)
        self._dying += _deaths(seen)

    def _count_merged(self, records: pd.DataFrame, merged: Merged, spells: pd.DataFrame) -> int:
        """What became of the records, and how many were merged into others.

        Those that `where` leaves out were counted as outside, but their deaths may be used.
        """
        selected, died = records["selected"], records["died"]
        used, whole = spells["record"].nunique(), merged.lives["record"].nunique() + merged.left_out
        repeats = int(selected.sum()) - len(merged.after_death) - whole
        self._totals.rows.update(used=used, outside=whole - used, merged=repeats)
        deaths, judged = int(spells["died"].sum()), died.sum() - merged.after_death["died"].sum()
        aside = int((died & ~selected).sum())
        dead = len(merged.dead)
        self._totals.deaths.update(
            used=deaths, outside=dead - deaths - aside, merged=int(judged) - dead
        )
        seen = spells["life"].unique()
        self._lives += len(seen)
        self._dying += np.isin(seen, merged.dead).sum()
        return repeats

    def _count_merged_claims(
        self, records: pd.DataFrame, merged: Merged, policies: pd.DataFrame
    ) -> None:
        """A claim that is repeated, or that another extract restates, is merged."""
        used, distinct = _claims(policies), _claims(merged.policies)
        reported = _claims(records[records["selected"]]) - _claims(merged.after_death)
        self._totals.add("amounts", used=used, outside=distinct - used, merged=reported - distinct)

    def _reject(self, records: pd.DataFrame, fault: str, *roles: str) -> None:
        """Reject records that are at fault only beside others. Their text is no longer at hand."""
        self._totals.rows["rejected"] += len(records)
        self._totals.deaths["rejected"] += _deaths(records)
        if "amount" in records:
            self._totals.add("amounts", rejected=_claims(records))
            self._totals.add("sums_assured", rejected=records["amount"].sum())
        starts = [as_date(start) if self._dated else start for start in records["start"]]
        reasons = [part.reason(fault, *roles) for part in self._parts]
        table = {
            "file": [self._parts[index].name for index in records["file"]],
            "line": records["line"].to_numpy(),
            "reason": [reasons[index] for index in records["file"]],
            "row": [f"the record that enters at {start}" for start in starts],
        }
        self._totals.rejected.append(pd.DataFrame(table))


def _with_first_values(records: pd.DataFrame) -> pd.DataFrame:
    """A life keeps its first value in each unused column. A later one would depend on survival."""
    others = [name for name in records if name.startswith(OTHER)]
    if not others:
        return records
    earliest = records[records["selected"]].sort_values(["start", "known_from", "recency"])
    first = earliest.drop_duplicates("id").set_index("id")[others].reindex(records["id"])
    return records.assign(**{name: first[name].to_numpy() for name in others})


def _deaths(records: pd.DataFrame) -> float:
    died = records["died"]
    return float(records["count"][died].sum() if "count" in records else died.sum())


def _claims(records: pd.DataFrame) -> float:
    return float(records["amount"].to_numpy()[records["died"].to_numpy()].sum())


def _ids(part: Part) -> Array:
    return np.asarray(part.table("records", ["id"])["id"].to_numpy())


def add_records(parts: list[Part], intake: Intake, labels: Labels) -> Totals:
    totals = Totals(intake.by)
    delay = estimate_delay(parts, intake, totals) if intake.allows_for_delay else None
    years = next(filter(None, (part.calendar_years for part in parts)), [])
    periods = observed_periods(intake, years, delay.last_day if delay else LAST_DAY)
    if len(periods) > 1 and "couple" in parts[0].columns:
        raise InputError(
            "Couples are followed without a break, so `where` cannot leave out years between "
            "others. Give one run of years."
        )
    if intake.deaths_only:
        require_a_list_of_deaths(parts, periods)
    with ExitStack() as scratch:
        if any(part.shape == "exits" for part in parts):
            parts = with_exits(parts, intake, scratch, totals)
        share_last_day(parts)
        for part in parts:
            if delay or part.calendar_years != years:
                part.sums = []
        pairing = pair(parts) if "couple" in parts[0].columns else None
        if pairing:
            totals.by = [n for n in intake.by if n not in (parts[0].sex_column, pairing.member)]
            labels.levels[BY + pairing.member] = list(pairing.labels)
        Histories(parts, intake, labels, pairing, totals, periods).count()
    assert totals.lives is not None
    lives = totals.lives
    if "count" in lives:
        _one_spell_a_life(totals, intake)
    if delay:
        allow_for_delay(totals, delay, intake)
        lives = totals.lives
    if intake.deaths_only:
        totals.warnings += deathless_ends(lives, periods[0]) if periods else []
        return totals
    sums = totals.sums
    if totals.span and intake.human:
        # Counts that are not whole stay beside their spells, and whole ones have repeated them.
        counted = totals.lives if totals.lives is not None else lives
        totals.last_weeks = last_weeks(counted, sums["exposure"], totals.span[1])
    if parts[0].shape != "lives":
        by_year = sums.get("by_year", sums["exposure"])
        totals.warnings += checks.years_without_deaths(by_year)
        idle = sorted(set(years) - set(by_year["year"]))
        totals.warnings += [f"No time is lived in {year} (`where`)." for year in idle]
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
    counts = totals.lives["count"].fillna(1).to_numpy()
    if np.all(counts % 1 == 0) and counts.sum() <= limits.COUNTED_LIVES:
        del totals.lives["count"]
        if "amount" in totals.lives:
            totals.lives["amount"] /= np.maximum(counts, 1)
        rows = np.repeat(np.arange(len(counts)), counts.astype(int))
        totals.lives = totals.lives.take(rows).reset_index(drop=True)
        return
    why = f"The counts are not whole, or come to more than {limits.COUNTED_LIVES:,} lives"
    if intake.covariates or intake.cluster:
        raise InputError(f"{why}, so `covariates` and `cluster` cannot be fitted. Use `by`.")
    if intake.deaths_only:
        raise InputError(
            f"{why}, and `deaths_only` needs each death's own record. If each row is one death, "
            "give --column count=none."
        )
    if intake.allows_for_delay:
        raise InputError(
            f"{why}, so late reports cannot be allowed for. End `period` earlier, and leave "
            "out `late_reports`."
        )
    totals.lives = None
    totals.notes.append(f"{why}, so laws are fitted to deaths and exposure by age.")
