"""The results of a study, as a user of Python holds them."""

from __future__ import annotations

import os
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from frailgrad.api import display
from frailgrad.errors import refusing_bad_names
from frailgrad.printing import Printed
from frailgrad.report.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLAIN_NUMBER = r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?"
_MOST_DIGITS = 15


class StudyResults(Results):
    """The results of a study, from `run` or `load`.

    Each table is a DataFrame, named as its [CSV file](results.md#files): `exposure`, `rejected`,
    `fits`, `parameters`, `tests`, `actual_expected`, `life_table`, `epv` and so on. You get a copy,
    so changing it does not change the results. `manifest` has the settings, inputs and versions.
    """

    def __init__(self, _results: Results) -> None:
        # `manifest` is a copy, so that changing it cannot change what is shown or saved.
        manifest = deepcopy(_results.manifest)
        super().__init__(_results.folder, manifest, _results.files, exposed=_results.exposed)
        self._results = _results
        self._frames: dict[str, pd.DataFrame] = {}

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this study has."""
        return self._results.table_names

    def summary(self) -> str:
        """The reconciliation, the warnings, the verdicts and the main values, as text."""
        return Printed(display.summary(self._results))

    def plot(self, figure: str = "rates", /, **group: object) -> Figure:
        """One of the report's figures, such as `rates`, `residuals`, `factors` or `family`, as
        a Matplotlib figure. Keywords choose a group, as in `sex="male"`. `rates` has a panel for
        each group, and the other figures need one group.
        """
        from frailgrad.api.plotting import plot  # Matplotlib is slow to load

        return plot(self._results, figure, {name: _label(value) for name, value in group.items()})

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the usual files and the report, and return the folder. Earlier results in it
        are replaced. An input, or any other file of yours, never is.
        """
        from frailgrad.api.saving import save

        with refusing_bad_names():
            return save(self._results, Path(folder).expanduser())

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or "manifest" not in vars(self):
            raise AttributeError(name)
        if name not in self:
            raise AttributeError(
                f"This study has no table '{name}'. Its tables are {', '.join(self.tables)}."
            )
        if name not in self._frames:
            self._frames[name] = self._for_the_user(name)
        return self._frames[name].copy()

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise KeyError(name)
        return self.__getattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.tables})

    def __repr__(self) -> str:
        return display.in_brief(self._results)

    def _repr_html_(self) -> str:
        return display.for_notebook(self._results)

    def _for_the_user(self, name: str) -> pd.DataFrame:
        labels = [*self.group_columns, "id", "cluster_name", "subcluster_name"]
        table = self.read_table(name, [*labels, "file", "row"])
        for column in table.columns.intersection(labels):
            table[column] = _as_given(table[column])
        return table


def _as_given(labels: pd.Series) -> pd.Series:
    """Labels are text, unless all are True or False, or numbers that lose nothing as such."""
    if labels.empty:
        return labels
    if labels.isin(["True", "False"]).all():
        return labels == "True"
    if labels.str.fullmatch(_PLAIN_NUMBER).all() and labels.str.len().max() <= _MOST_DIGITS:
        return pd.to_numeric(labels)
    return labels


def _label(value: object) -> str:
    """What a group of this value is called."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
