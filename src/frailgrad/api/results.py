"""The results of a study, as a user of Python holds them."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from frailgrad.api import display
from frailgrad.printing import Printed
from frailgrad.report.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyResults(Results):
    """The results of a study, from `run` or `load`.

    Each table is a DataFrame, named as its [CSV file](results.md#files): `exposure`, `rejected`,
    `fits`, `parameters`, `tests`, `actual_expected`, `life_table`, `epv` and so on. You get a copy,
    so changing it does not change the results. `manifest` has the settings, inputs and versions.
    """

    def __init__(self, _results: Results, _inputs: tuple[Path, ...] = ()) -> None:
        super().__init__(_results.folder, _results.manifest, _results.files)
        self._inputs = _inputs
        self._frames: dict[str, pd.DataFrame] = {}

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this study has."""
        return [name[:-4] for name in self.manifest["outputs"] if name.endswith(".csv")]

    def summary(self) -> str:
        """The reconciliation, the warnings, the verdicts and the main values, as text."""
        return Printed(display.summary(self))

    def plot(self, figure: str = "rates", /, **group: object) -> Figure:
        """One of the report's figures, such as `rates`, `residuals` or `oldest_ages`, as a
        Matplotlib figure. Keywords choose a group, as in `sex="male"`. `rates` has a panel for each
        group, and the other figures need one group.
        """
        from frailgrad.api.plotting import plot  # Matplotlib is slow to load

        return plot(self, figure, {name: str(value) for name, value in group.items()})

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the usual files and the report, and return the folder. Earlier results in it
        are replaced. An input, or any other file of yours, never is.
        """
        from frailgrad.api.saving import save

        return save(self, Path(folder).expanduser(), self._inputs)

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

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.tables})

    def __repr__(self) -> str:
        return display.in_brief(self)

    def _repr_html_(self) -> str:
        return display.for_notebook(self)

    def _for_the_user(self, name: str) -> pd.DataFrame:
        """Labels are text, unless all are whole numbers written plainly."""
        labels = [*self.group_columns, "id", "cluster_name", "subcluster_name"]
        table = self.read_table(name, [*labels, "file", "row"])
        for column in table.columns.intersection(labels):
            if len(table) and table[column].str.fullmatch(r"0|-?[1-9][0-9]{0,17}").all():
                table[column] = table[column].astype("int64")
        return table
