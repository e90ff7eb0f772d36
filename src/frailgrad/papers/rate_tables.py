"""Standard practice for the papers that start from mortality tables: fit the law to the table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.checks import unchecked
from frailgrad.experience import Cells
from frailgrad.fitting import Fit, fit_all
from frailgrad.models import Frailty, Model, Mortality, Table
from frailgrad.models.baselines import StandardTable
from frailgrad.papers.paper import LABELS, Tabulation
from frailgrad.papers.verdicts import degenerate
from frailgrad.settings.fitting import Fitting
from frailgrad.valuation import annuity, life
from frailgrad.valuation.life_tables import survivors

_BLOCKS = 5


def fit_to_table(
    qx: pd.Series, baseline: str, frailties: Sequence[str], left_out: Sequence[int] = ()
) -> dict[str, Fit]:
    """The sound fits, by frailty, to the deaths that the table implies for one cohort.

    A table has no sample size, so only the estimates have a meaning, and not their errors.
    """
    lx = survivors(qx)
    with unchecked():  # The reader has checked these rates, and the lives are notional.
        cells = Cells.of(qx.index.to_numpy(), lx * qx.to_numpy(), lx, basis="initial")
    fits = fit_all(
        cells.take(~qx.index.isin(left_out)),
        Fitting(baselines=[baseline], frailties=list(frailties)),
    )
    return {fit.frailty: fit for fit in fits if not degenerate(fit, qx.index[0])}


@dataclass(frozen=True, eq=False)
class TableRefits:
    """A `baseline` under each frailty, fitted to the `rates` of the table with this `name`.

    Each frame has qx at all those ages, in a column for each frailty whose fit is sound.
    """

    rates: pd.Series
    baseline: str
    name: str

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return fit_to_table(self.rates, self.baseline, list(LABELS))

    @cached_property
    def fitted(self) -> pd.DataFrame:
        return self._q(self.fits)

    @cached_property
    def blocks(self) -> list[pd.Index]:
        """The ages, in runs of nearly equal length."""
        return [pd.Index(ages) for ages in np.array_split(self.rates.index, _BLOCKS)]

    @cached_property
    def without_oldest(self) -> pd.DataFrame:
        """From fits that leave out the last block."""
        return self._without(self.blocks[-1])

    @cached_property
    def predicted(self) -> pd.DataFrame:
        """Each block from fits to the other blocks."""
        fitted = [*map(self._without, self.blocks[:-1]), self.without_oldest]
        return pd.concat(
            [q.loc[ages] for q, ages in zip(fitted, self.blocks, strict=True)], join="inner"
        )

    def _without(self, ages: pd.Index) -> pd.DataFrame:
        return self._q(fit_to_table(self.rates, self.baseline, list(LABELS), ages))

    def _q(self, fits: Mapping[str, Fit]) -> pd.DataFrame:
        ages = self.rates.index
        return pd.DataFrame({frailty: q_at(x.model, ages) for frailty, x in fits.items()}, ages)


def estimates(fits: Mapping[str, Fit], caption: str) -> Tabulation:
    """The estimates of `fit_to_table` with every frailty in `LABELS`."""
    if missing := [label for frailty, label in LABELS.items() if frailty not in fits]:
        caption += f" (degenerate, and left out: {', '.join(missing)})"
    table = pd.DataFrame({LABELS[frailty]: fit.estimates for frailty, fit in fits.items()}).T
    return Tabulation("standard-fits", caption, table.rename_axis("frailty"))


def as_table(qx: pd.Series) -> Table:
    with unchecked():  # These are the paper's own curves, or rates that the reader has checked.
        return Table.from_q(qx.index.to_numpy(), qx.to_numpy())


def q_at(mortality: Mortality, ages: pd.Index) -> pd.Series:
    return pd.Series(mortality.q(ages.to_numpy(float)), ages)


def with_frailty(qx: pd.Series, frailty: Frailty) -> pd.Series:
    """The table as a baseline, with frailty acting from its first age."""
    return q_at(Model(StandardTable(as_table(qx), 1.0), frailty), qx.index).fillna(1)


def annuities(bases: Mapping[str, pd.Series], ages: Sequence[int], interest: float) -> pd.DataFrame:
    """Annuities-due on each column of qx, with the last payment at its last age."""
    values = {
        name: {
            f"age {x}": float(annuity(life(as_table(qx), x, qx.index[-1]), interest)) for x in ages
        }
        for name, qx in bases.items()
    }
    return pd.DataFrame(values).T.rename_axis("basis")
