"""A study's experience: its exposure, how it was read, and each group's data for fitting."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pyarrow.parquet import ParquetFile

from frailgrad.arrays import Array
from frailgrad.checks import require_type, without_checks
from frailgrad.errors import InputError
from frailgrad.experience.age_bases import LIFE_YEAR, YearOfAge
from frailgrad.experience.clean.typed_rows import UNREAD
from frailgrad.experience.covariates import Covariates
from frailgrad.experience.expose.grouped_strata import SEX_NAMES, table_by_time
from frailgrad.experience.expose.pairing import partners
from frailgrad.experience.expose.splitting import Splitter
from frailgrad.experience.expose.stored_tables import StoredTables
from frailgrad.experience.read.places import Places
from frailgrad.experience.reconciliation import (
    commonest_reasons,
    losses_in,
    reconciliation_lines,
    way_on,
)
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.stored_strata import StoredStrata
from frailgrad.experience.strata import AMOUNT, EXPECTED, MEASURES, SEX, Strata
from frailgrad.files import read_json, write_json
from frailgrad.groups import in_group
from frailgrad.printing import listed

Group = Mapping[str, str]
FACTS = ("shape", "by", "member", "age_basis", "basis", "summary", "rate_interval")
OF_CELLS = ("grouped", EXPECTED)
NO_EXPOSURE = (
    "The data have expected deaths but no exposure, so they give ratios and no rates. There is no "
    "graduation, life table or EPV. For those, add a column of exposure, or give the relativities "
    "of factors.csv as `table.multiple` to the table behind the expected deaths."
)
_NAMES_SHOWN = 3
_TABLES = ("exposure", "exposure_by_year", "_rejected", "_lives", "_strata", "_clusters")


@dataclass(frozen=True, eq=False, repr=False)
class Experience:
    """The experience of one study, as `read_experience` returns it.

    Its `repr` says what it holds, and printing it shows how the data was read.

    Args:
        shape: `census`, `lives`, `couples`, `grouped`, or `expected` for deaths without exposure.
        by: The columns whose groups are fitted apart.
        member: For couples, the column that tells the partners apart.
        age_basis: `last` for age last birthday, or `nearest`.
        basis: The exposure that was observed: `central` or `initial`.
        exposure: Deaths, exposure and crude rates by group and age.
        exposure_by_year: The same by calendar year, if the study asked for it.
        summary: How the files were read. It holds no individual's record.
        rate_interval: `life_year`, or `policy_year` for cells whose age changes at an anniversary.
    """

    shape: str
    by: list[str]
    member: str | None
    age_basis: str
    basis: Literal["central", "initial"]
    exposure: pd.DataFrame
    exposure_by_year: pd.DataFrame | None
    summary: dict[str, Any]
    rate_interval: str = field(default=LIFE_YEAR, kw_only=True)
    # For each grouping column and covariate, its column in `_lives` and what its codes stand for.
    # If the first rejected row is a DataFrame's, also its place, which `summary` must not hold.
    _coding: dict[str, Any] = field(kw_only=True)
    _rejected: pd.DataFrame | Path = field(kw_only=True)
    _lives: pd.DataFrame | Path | None = field(kw_only=True)
    _strata: pd.DataFrame | Path | None = field(default=None, kw_only=True)
    _clusters: pd.DataFrame | Path | None = field(default=None, kw_only=True)

    @property
    def rejected(self) -> pd.DataFrame:
        """The file, line, reason and text of each rejected row.

        For a DataFrame, `line` is the row's position from 0, as `iloc` takes it.
        """
        return as_frame(self._rejected)

    @property
    def year_of_age(self) -> YearOfAge:
        """The exact ages that each age of `exposure` stands for."""
        return YearOfAge(self.age_basis, self.rate_interval)

    @property
    def exposure_errors(self) -> dict[int, float]:
        """By calendar year, the standard error of ln exposure that late reports leave."""
        errors = self.summary.get("late_reports", {}).get("exposure_errors", {})
        return {int(year): error for year, error in errors.items()}

    def check(self) -> None:
        """Raise InputError if too many rows, deaths or amounts were rejected, or no row is left."""
        rows, limit = self.summary["rows"], self.summary["max_rejected"]
        losses = losses_in(self.summary)
        if excess := [loss for loss in losses if loss.exceeds(limit)]:
            message, advice = excess[0].sentence(limit, "max_rejected"), ""
            if rows["rejected"]:
                first = self.rejected.iloc[0]
                place = self._coding.get("first_rejected") or Places().of(
                    first["file"], first["line"]
                )
                reasons = self.summary["reasons"]
                message += f": {commonest_reasons(reasons, place, first['reason'])}"
                advice = self._advice(next(iter(reasons)))
            if unread := self.summary.get("first_without_amount"):
                message += f". Amounts cannot be read on some rows, first at {unread}"
            raise InputError(f"{message}.{advice}{way_on(losses, 'max_rejected')}")
        if not rows["used"]:
            unmatched = [text for text in self.summary["warnings"] if "(`where`)" in text]
            raise InputError(
                " ".join(
                    [f"None of the {rows['read']:,} rows has exposure in the study.", *unmatched]
                )
                + " Check the settings `where`, `ages` and `period`."
            )

    def _advice(self, reason: str) -> str:
        """What may mend the commonest reason for rejection."""
        if UNREAD in reason:
            return (
                " Mend those cells, and save the workbook from a program that calculates it. If "
                "#N/A means that there is nothing, list it in `blanks`."
            )
        if "not a date" in reason:
            return (
                " Dates may be written as 2015-06-30 or 30/06/2015, or as numbers (`date_system`)."
            )
        if self.shape == "lives" and reason.startswith(("age above", "exit before")):
            return (
                " If the exit is a length of time, name it as follow_up in `columns`. If times are "
                "in days or months, set `time_unit`. Raise `max_age` only if they are not ages."
            )
        return ""

    def groups(self) -> list[dict[str, str]]:
        """Each group's value in every column of `by`. With no `by` there is one group, `{}`."""
        return self.exposure[self.by].drop_duplicates().to_dict("records") if self.by else [{}]

    def populations(self, group: Group) -> list[dict[str, str]]:
        """The parts of a group that get a life table each: the group, or each of two partners."""
        if self.member is None:
            return [dict(group)]
        return [{**group, self.member: label} for label in self._coding["groups"][self.member][1]]

    def subjects(self, group: Group) -> list[dict[str, str]]:
        """Another name for `populations`."""
        return self.populations(group)

    @cached_property
    def covariates(self) -> Covariates:
        """Their terms and levels."""
        return Covariates.of(self._coding, self.summary.get("reference_levels", {}))

    @property
    def factors(self) -> dict[str, list[str]]:
        """For each covariate that is a factor, the names of its 0/1 columns."""
        return {name: list(one.columns) for name, one in self.covariates.factors.items()}

    @property
    def has_exposure(self) -> bool:
        """If not, it has only actual and expected deaths, and so no rates."""
        return self.shape != EXPECTED

    @property
    def deaths_only(self) -> bool:
        """If so, its exposure is only the time that the dead lived, and gives no rates."""
        return bool(self.summary.get("deaths_only"))

    def cells(self, group: Group | None = None) -> Cells:
        """The group's deaths and exposure by age, summed over any column that it does not name.

        An open age band is left out.
        """
        if not self.has_exposure:
            raise InputError(NO_EXPOSURE)
        return self._cells_in(self.exposure, self._checked(group))

    def strata(self, group: Group | None = None, select_period: int = 0) -> Strata:
        """The group's `cells`, split by calendar year, duration, amount and sex where it has them.

        Records are split into single policy years for the `select_period`, and for five at least.
        """
        cells, group = self.cells(group), self._checked(group)
        if lives := self.lives(group):
            return Splitter(lives, cells, select_period).strata
        return self._stored_strata.of(group, cells)

    def by_columns(self, group: Group) -> Strata:
        """Grouped data's `strata`, whose covariates are the file's own columns, used or not.

        Expected deaths that have no exposure stand in its place.
        """
        return self._stored_strata.by_columns(
            group, self._cells_in(self._stored_strata.whole, group)
        )

    def column_values(self, group: Group) -> dict[str, Array]:
        """Those columns for each of the group's `lives`, or else for each kind of life."""
        if self._lives is None:
            return dict(self.by_columns(group).covariates)
        return self.covariates.values_in(self._spells(group), with_others=True)

    def _cells_in(self, table: pd.DataFrame, group: Group) -> Cells:
        return _cells_of(table[in_group(table, group)], self.year_of_age, self.basis)

    @cached_property
    def _stored_strata(self) -> StoredStrata:
        """For records that were not kept, it has only the years and durations of the exposure."""
        by_year = self.exposure_by_year
        if self._strata is not None:
            table = as_frame(self._strata)
        else:
            table = table_by_time(self.exposure if by_year is None else by_year)
        return StoredStrata(table, self.covariates, self.summary.get("span"))

    def lives(self, group: Group | None = None) -> Lives | None:
        """The group's spells. There are none in grouped data, or when split by year or duration."""
        return None if self._lives is None else self._as_lives(self._spells(self._checked(group)))

    def couples(self, group: Group | None = None) -> Couples | None:
        """The couples of which both partners are in the study and in the group."""
        if self._lives is None or self.member is None:
            return None
        column, labels = self._coding["groups"][self.member]
        spells = self._spells({k: v for k, v in self._checked(group).items() if k != self.member})
        spells = spells[partners(spells, [])]
        spells = spells.iloc[np.argsort(pd.factorize(spells["couple"])[0], kind="stable")]
        first, second = (self._as_lives(spells[spells[column] == place]) for place in (0, 1))
        return Couples(first, second, tuple(labels))

    def save(self, folder: str | Path) -> None:
        """Write it to a folder, from which `load` reads it."""
        tables = [name for name in _TABLES if getattr(self, name) is not None]
        for name in tables:
            StoredTables(Path(folder)).write(name.lstrip("_"), as_frame(getattr(self, name)))
        facts = {name: getattr(self, name) for name in (*FACTS, "_coding")}
        write_json(Path(folder, "experience.json"), {**facts, "tables": tables})

    @classmethod
    def load(cls, folder: str | Path) -> Experience:
        """Read what `save` wrote. Individual records stay on disk until they are asked for."""
        facts = read_json(Path(folder, "experience.json"))
        tables: dict[str, Any] = dict.fromkeys(_TABLES)
        for name in facts.pop("tables"):
            path = _table_path(folder, name)
            tables[name] = path if name.startswith("_") else as_frame(path)
        return cls(**facts, **tables)

    def __repr__(self) -> str:
        """What it holds, in a few lines."""
        table, summary = self.exposure, self.summary
        kind = f"{summary['origin']} {self.shape}" if summary["origin"] else self.shape
        lines = [f"Experience ({kind}) from {_first_few([f['name'] for f in summary['files']])}"]
        if self.by:
            lines.append(f"Groups: {len(self.groups()):,}, by {_first_few(self.by)}.")
        if len(table) and "age" in table:
            end = (table["age"] + table.get("width", 1)).max()
            oldest = f"{end - 1:g}" if np.isfinite(end) else f"{table['age'].max()}+"
            lines.append(f"Ages: {table['age'].min()} to {oldest}, {self.age_basis} birthday.")
        if self.has_exposure:
            size = f"Exposure: {table[f'{self.basis}_exposure'].sum():,.1f} years, {self.basis}."
        else:
            size = f"Expected deaths: {table[EXPECTED].sum():,.1f}."
        lines += [
            f"Deaths: {table['deaths'].sum():,.10g}.",
            size,
            reconciliation_lines(summary)[0],
            f"Warnings: {len(summary['warnings']):,}. Use print() to see how the data was read.",
        ]
        return "\n  ".join(lines)

    def __str__(self) -> str:
        """How the files were read, the reconciliation and the warnings."""
        summary = self.summary
        lines = []
        for file in summary["files"]:
            lines += [file["name"], *(f"  {note}" for note in file["notes"])]
        lines += reconciliation_lines(summary)
        lines += [f"Rejected: {why} ({count:,})." for why, count in summary["reasons"].items()]
        lines += summary["notes"] + [f"Warning: {text}" for text in summary["warnings"]]
        return "\n".join(lines)

    def _checked(self, group: Group | None) -> dict[str, str]:
        """The group with its values as text. It must name columns and values that there are."""
        if group is None:
            return {}
        require_type(group, "group", Mapping, "a dict, such as {'sex': 'male'}")
        for name, value in group.items():
            if name not in self._labels:
                columns = ", ".join(self._labels) or "nothing"
                raise InputError(f"The experience is not split `by` '{name}', but by {columns}.")
            if str(value) not in self._labels[name]:
                known = listed(self._labels[name])
                raise InputError(f"No group has {name} = {value}. Its values are {known}.")
        return {name: str(value) for name, value in group.items()}

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        coding = self._coding["groups"].items()
        return {name: labels or list(self.exposure[name].unique()) for name, (_, labels) in coding}

    def _spells(self, group: Group) -> pd.DataFrame:
        codes = {}
        for name, value in group.items():
            column, labels = self._coding["groups"][name]
            codes[column] = labels.index(str(value))
        if isinstance(self._lives, pd.DataFrame):
            return self._lives[in_group(self._lives, codes)]
        # Reading the file whole would need three times the memory of its rows.
        with ParquetFile(self._lives) as file:
            empty = file.schema_arrow.empty_table().to_pandas()
            columns = {name: np.empty(file.metadata.num_rows, empty[name].dtype) for name in empty}
            count = 0
            for place in range(file.num_row_groups):
                chunk = file.read_row_group(place).to_pandas()
                rows = chunk[in_group(chunk, codes)]
                for name, column in columns.items():
                    column[count : count + len(rows)] = rows[name]
                count += len(rows)
        return pd.DataFrame({name: column[:count] for name, column in columns.items()}, copy=False)

    @without_checks
    def _as_lives(self, spells: pd.DataFrame) -> Lives:
        groups, values = {}, self.covariates.values_in(spells)
        if SEX in spells:
            groups[SEX] = spells[SEX].fillna(-1).to_numpy(np.int8) % len(SEX_NAMES), SEX_NAMES
        cluster, cluster_names = self._clustered(spells, "cluster")
        subcluster, subcluster_names = self._clustered(spells, "subcluster")
        return Lives(
            entry=spells["entry"].to_numpy(),
            exit=spells["exit"].to_numpy(),
            died=spells["died"].to_numpy(),
            covariates=self.covariates.columns(values),
            cluster=cluster,
            cluster_names=cluster_names,
            birth=spells["birth"].to_numpy() if "birth" in spells else None,
            issue=spells["issue"].to_numpy() if "issue" in spells else None,
            amount=spells[AMOUNT].fillna(0).to_numpy() if AMOUNT in spells else None,
            groups=groups | self.covariates.axes(values),
            subcluster=subcluster,
            subcluster_names=subcluster_names,
            effects_by_age=self.covariates.by_age,
            limit=spells["limit"].to_numpy() if "limit" in spells else None,
        )

    def _clustered(self, spells: pd.DataFrame, column: str) -> tuple[Array | None, Array | None]:
        """The code of each spell's cluster, and the name of each code."""
        if column not in spells:
            return None, None
        codes, keys = pd.factorize(spells[column])
        if self._clusters is None:
            return codes, None
        return codes, as_frame(self._clusters).set_index("key")["name"].loc[keys].to_numpy()


def _first_few(names: list[str]) -> str:
    return listed((name[:40] for name in names), _NAMES_SHOWN)


def _cells_of(table: pd.DataFrame, ages: YearOfAge, basis: Literal["central", "initial"]) -> Cells:
    """Rows of an exposure table, summed by age."""
    age = table["age"].to_numpy()
    width = table["width"].to_numpy() if "width" in table else np.ones(len(table))
    if not (np.all(np.diff(age) > 0) and np.isfinite(width).all()):
        closed = table.assign(width=width)[np.isfinite(width)]
        table = closed.groupby(["age", "width"], as_index=False)[MEASURES].sum()
        age, width = table["age"].to_numpy(), table["width"].to_numpy()
    start = age - ages.years_before
    start, width = np.maximum(start, 0), width + np.minimum(start, 0)  # No one is below age 0.
    basis = basis if np.all(width <= 1) else "central"
    deaths, central, initial = (np.array(table[name], float) for name in MEASURES)
    return Cells(age.copy(), start, width, deaths, central, initial, basis)


def _table_path(folder: str | Path, name: str) -> Path:
    return Path(folder, f"{name.lstrip('_')}.parquet")


def as_frame(table: pd.DataFrame | Path) -> pd.DataFrame:
    if not isinstance(table, Path):
        return table
    with ParquetFile(table) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)
