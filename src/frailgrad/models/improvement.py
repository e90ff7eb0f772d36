"""An assumed fall in mortality, and a published table that carries select rates or such a fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, floats, number, numbers, require, require_type, store
from frailgrad.errors import InputError
from frailgrad.models.table import PROBABILITIES, Table
from frailgrad.models.timing import Timing
from frailgrad.settings.projection import FASTEST_IMPROVEMENT, LARGEST_CHANGE

_ALMOST_CERTAIN = 1 - 1e-12
_ONE_GROUP = "It has a rate already. Choose the rows of one group, such as one sex."
_AS_A_SHARE = "That is no yearly fall in mortality. Give 0.015 for 1.5%, not 1.5 or 0.985."


@dataclass(frozen=True, eq=False)
class Improvement:
    """A scale of mortality improvement: q in a year is q in the year before, times 1 less the rate.

    Args:
        rates: The rates, with a row for each calendar year and a column for each age. Outside them
            the nearest rate holds.
        first_year: The year of the first row.
        first_age: The age of the first column.

    Raises:
        InputError: If a rate is missing, or is above 0.5, as 1.5 or 0.985 for 1.5% would be, or
            a DataFrame's labels are not those years and ages. `flat` refuses a change of 20% a
            year or more, and `of` one of 50% or more.
    """

    rates: Array
    first_year: float = 0.0
    first_age: float = 0.0

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        rates = numbers(self.rates, "rates").astype(float, copy=False)
        if rates.ndim != 2 or not rates.size:
            raise InputError(
                f"`rates` has the shape {rates.shape}. Give a row for each year and a column for "
                "each age, or use `Improvement.flat` for one rate."
            )
        require(np.isfinite(rates), rates, "rates", "Give a rate for every year and age.")
        require(rates <= LARGEST_CHANGE, rates, "rates", _AS_A_SHARE)
        number(self.first_year, "first_year")
        number(self.first_age, "first_age")
        if isinstance(self.rates, pd.DataFrame):
            _require_labels(self.rates.index, self.first_year, "rows", "first_year")
            _require_labels(self.rates.columns, self.first_age, "columns", "first_age")
        store(self, rates=rates)

    @classmethod
    def flat(cls, rate: float) -> Improvement:
        """The same yearly fall at every age, such as 0.015."""
        if abs(number(rate, "rate")) >= FASTEST_IMPROVEMENT:
            raise InputError(f"`rate` is {rate:g}. {_AS_A_SHARE}")
        return cls(np.full((1, 1), rate))

    @classmethod
    def of(cls, scale: pd.DataFrame) -> Improvement:
        """From one scale as `read_improvement_scale` returns it. Gaps are filled by a line."""
        scale = _checked_scale(scale)
        if scale.duplicated(["year", "age"]).any():
            raise InputError("The scale has several rates for one age. Choose the rows of one sex.")
        grid = scale.pivot(index="year", columns="age", values="rate")
        years, ages = (np.arange(axis.min(), axis.max() + 1) for axis in grid.axes)
        grid = grid.reindex(index=years, columns=ages)
        for axis in (1, 0):
            grid = grid.interpolate(axis=axis, limit_direction="both")
        return cls(grid.to_numpy(float), float(years[0]), float(ages[0]))

    def log_factor(self, age: Array, start: Array | float, end: Array | float) -> Array:
        """ln of q at the time `end` over q at `start`. A calendar year's q is at its middle."""
        years, ages = self.rates.shape
        column = np.clip(np.floor(age) - self.first_age, 0, ages - 1).astype(int)
        falls = np.log1p(-self.rates)
        reached = np.cumsum(falls, axis=0)

        def by(time: Array | float) -> Array:
            elapsed = np.asarray(time) - 0.5 - self.first_year
            row = np.clip(np.ceil(elapsed), 0, years - 1).astype(int)
            return np.asarray(reached[row, column] + falls[row, column] * (elapsed - row))

        return by(end) - by(start)

    @np.errstate(all="ignore")
    def multiple(self, force: Array, age: Array, start: Array | float, end: Array | float) -> Array:
        """The factor on a year's `force` that improves its q. Certain death stays certain."""
        factor = np.exp(self.log_factor(age, start, end))
        improved = -np.log1p(-np.minimum(-np.expm1(-force) * factor, _ALMOST_CERTAIN))
        return np.where((force > 0) & np.isfinite(force) & (factor != 1), improved / force, 1.0)


def _require_labels(labels: pd.Index, first: float, what: str, argument: str) -> None:
    """A DataFrame is read by position, so any numbers that label it must say the same."""
    values = np.asarray(pd.to_numeric(labels, errors="coerce"), float)
    places = np.arange(len(values))
    if np.isnan(values).any() or np.array_equal(values, places):
        return
    if not np.array_equal(values, first + places):
        raise InputError(
            f"The {what} of `rates` are labelled {values[0]:g} to {values[-1]:g}, and would be "
            f"read as {first:g} to {first + places[-1]:g}. Give `{argument}`, with a row for each "
            "year and a column for each age. Or give `Improvement.of` the columns year, age and "
            "rate."
        )


def _checked_scale(scale: pd.DataFrame) -> pd.DataFrame:
    _require_frame(scale, "scale", ["age", "rate"], "read_improvement_scale")
    rates = numbers(scale["rate"], "scale['rate']").astype(float)
    if np.isnan(rates).all():
        raise InputError("`scale` has no rates.")
    require(~(np.abs(rates) >= LARGEST_CHANGE), rates, "scale['rate']", _AS_A_SHARE)
    years = _whole(scale, "scale", "year") if "year" in scale else 0
    return pd.DataFrame({"age": _whole(scale, "scale", "age"), "year": years, "rate": rates})


def _require_frame(frame: pd.DataFrame, name: str, columns: list[str], reader: str) -> None:
    require_type(frame, name, pd.DataFrame, f"the frame of rates that `{reader}` gives")
    if missing := [header for header in columns if header not in frame]:
        raise InputError(f"`{name}` has no column '{missing[0]}'. It needs {', '.join(columns)}.")


def _whole(frame: pd.DataFrame, name: str, header: str, least: float = 0) -> Array:
    name = f"{name}[{header!r}]"
    values = floats(frame[header], name, least)
    require(values % 1 == 0, values, name, "Give whole years.")
    return values.astype(int)


@dataclass(frozen=True, eq=False)
class Published(Timing):
    """A table's select rates, and the `improvement` by which it is moved from its `year`.

    `select[d, i]` is ln of the factor on row i of `table` in policy year d. Its last row is for the
    ultimate years, and is NaN at ages that have only select rates. `first_age` is the first that
    was published. A year of age whose middle is where two rows meet has half of each.
    """

    table: Table
    select: Array
    first_age: float
    improvement: Improvement | None = None
    year: float | None = None

    @property
    def select_period(self) -> int:  # type: ignore[override]
        return len(self.select) - 1

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        year = np.minimum(duration, self.select_period).astype(int)
        before, row = self._row(age, "left"), self._row(age, "right")
        log_multiple, force = self.select[year, row], self.table.force[row]
        if np.any(before < row):
            earlier = self.table.force[before]
            with np.errstate(invalid="ignore", divide="ignore"):
                both = earlier * np.exp(self.select[year, before]) + force * np.exp(log_multiple)
                mean = np.log(both / (earlier + force))
            halved = (before < row) & np.isfinite(earlier + force) & (earlier + force > 0)
            log_multiple = np.where(halved, mean, log_multiple)
            force = (earlier + force) / 2
        if self.improvement is None or self.year is None or time is None:
            return np.asarray(log_multiple)
        improved = self.improvement.multiple(force * np.exp(log_multiple), age, self.year, time)
        return np.asarray(log_multiple + np.log(improved))

    def moved_to(self, year: float) -> Table:
        """The same rates at every time, as a table whose own are those of another `year`."""
        assert self.improvement is not None and self.year is not None
        edges, force = self.table.edges, self.table.force
        middle = (edges[:-1] + edges[1:]) / 2
        ultimate = self.improvement.multiple(force, middle, self.year, year)
        select = self.improvement.multiple(force * np.exp(self.select), middle, self.year, year)
        table = Table(edges, force * ultimate)
        select = self.select + np.log(select / ultimate)
        return replace(table, timing=replace(self, table=table, select=select, year=year))

    def _row(self, age: Array, side: Literal["left", "right"]) -> Array:
        edges = self.table.edges
        return np.clip(np.searchsorted(edges, age, side=side) - 1, 0, len(edges) - 2)


@np.errstate(divide="ignore", invalid="ignore")
def select_table(ultimate: pd.DataFrame, select: pd.DataFrame | None = None) -> Table:
    """Make a select table for one group of lives.

    As a curve by age it is the ultimate table, and `Basis` hands out the rates of a selected life.
    An issue age that has no select rates gets the ultimate ones.

    Args:
        ultimate: The frame from `read_table`.
        select: The frame from `read_select_rates`.

    Returns:
        The table.

    Raises:
        InputError: If a column is missing, the ages are not consecutive, a q is outside 0 to 1, or
            a rate is given twice, as when the frames hold both sexes.
    """
    q = _ultimate_rates(ultimate)
    first, last = min(q), max(q)
    rows = _select_rates(select)
    rows = rows[(rows[:, 0] + rows[:, 1] <= last) & (rows[:, 0] >= 0)]
    age, duration = (rows[:, 0] + rows[:, 1]).astype(int), rows[:, 1].astype(int)
    # Below the ultimate table's first age, the longest duration's rate stands in as the base.
    q = dict(zip(age, rows[:, 2], strict=True)) | q
    ages = np.array(sorted(q))
    table = Table.from_q(ages, [q[x] for x in ages])
    factors = np.where(ages >= first, 0.0, np.nan) * np.ones((duration.max(initial=-1) + 2, 1))
    place = (age - ages[0]).astype(int)
    ratio = -np.log1p(-np.minimum(rows[:, 2], _ALMOST_CERTAIN)) / table.force[place]
    usable = np.isfinite(ratio) & np.isfinite(table.force[place])
    factors[duration, place] = np.where(usable, np.log(np.maximum(ratio, 1e-300)), 0)
    return replace(table, timing=Published(table, factors, float(ages[0])))


def _ultimate_rates(ultimate: pd.DataFrame) -> dict[float, float]:
    _require_frame(ultimate, "ultimate", ["age", "qx"], "read_table")
    if ultimate.empty:
        raise InputError("`ultimate` has no rates.")
    ages = floats(ultimate["age"], "ultimate['age']", least=0)
    qx = floats(ultimate["qx"], "ultimate['qx']", least=0)
    require(qx <= 1, qx, "ultimate['qx']", PROBABILITIES)
    require(~ultimate.duplicated("age"), ages, "ultimate['age']", _ONE_GROUP)
    return dict(zip(ages.tolist(), qx.tolist(), strict=True))


def _select_rates(select: pd.DataFrame | None) -> Array:
    """Rows of issue age, duration and q, in order of duration. A q may be blank."""
    if select is None or (isinstance(select, pd.DataFrame) and select.empty):
        return np.zeros((0, 3))
    _require_frame(select, "select", ["issue_age", "duration", "qx"], "read_select_rates")
    ages = _whole(select, "select", "issue_age", least=-np.inf)
    durations = _whole(select, "select", "duration")
    qx = numbers(select["qx"], "select['qx']").astype(float)
    require(~((qx < 0) | (qx > 1)), qx, "select['qx']", PROBABILITIES)
    require(~select.duplicated(["issue_age", "duration"]), ages, "select['issue_age']", _ONE_GROUP)
    return np.column_stack([ages, durations, qx])[np.argsort(durations, kind="stable")]
