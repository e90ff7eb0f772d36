"""The files that a paper is recomputed from, and the results that it prints."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience import Experience, read_table
from frailgrad.files import write_csv
from frailgrad.settings.papers import INPUTS

_LEAST_AGES = 5
_Read = TypeVar("_Read")


@dataclass(frozen=True, eq=False)
class Sources:
    """One paper's `files`, as `paper_files` lists them."""

    files: Mapping[str, Path]

    @cached_property
    def printed(self) -> dict[str, pd.DataFrame]:
        """Each item's printed results as text, by key (the file's first column) and quantity."""
        return {
            PurePosixPath(name).stem: pd.read_csv(
                path, dtype=str, keep_default_na=False, index_col=0
            )
            for name, path in self.files.items()
            if name not in INPUTS
        }

    @cached_property
    def replaced(self) -> list[str]:
        """The inputs that are not the printed ones."""
        inputs = [name for name in self.files if name in INPUTS]
        return [name for name in inputs if self._digest(name) != INPUTS[name].digest]

    @property
    def yours(self) -> str:
        """The names of the user's files, if any."""
        return " and ".join(self.files[name].name for name in self.replaced)

    @property
    def whose(self) -> str:
        """Whose a result of the paper's method is, as the label of a row or a curve."""
        return "your data" if self.replaced else "paper"

    def label(self, name: str, printed: str, yours: str) -> str:
        """What to call an input: by its name in the paper, unless it was replaced."""
        return yours if name in self.replaced else printed

    def numbers(self, item: str) -> pd.DataFrame:
        """Printed results that a later step of the paper takes as its inputs."""
        return self.printed[item].replace("", np.nan).astype(float)

    def table(self, name: str) -> tuple[pd.Series, list[str]]:
        """The qx by age of an input that is a mortality table, and how a new file was read."""
        table, notes = read_table(self.files[name])
        shown = self.files[name].name
        if not table["age"].is_unique or len(table.columns) > 2:
            raise InputError(f"{shown} holds several tables, and `{name}` takes one. Keep one sex.")
        if len(table) < _LEAST_AGES:
            raise InputError(f"{shown} has too few ages: `{name}` needs {_LEAST_AGES} or more.")
        reading = [f"{shown}: {' '.join(notes)}"] if name in self.replaced else []
        return table.set_index("age")["qx"], reading

    def _digest(self, name: str) -> str:
        try:
            with self.files[name].open("rb") as file:
                # Printed inputs are a few kilobytes, and git may have changed their line ends.
                start = file.read(1 << 20).replace(b"\r\n", b"\n")
        except OSError as error:
            raise InputError(
                f"The input `{name}` cannot be read from {self.files[name]}: {error.strerror}."
            ) from None
        return hashlib.sha256(start).hexdigest()[:16]


def read_back(records: pd.DataFrame, name: str, read: Callable[[Path], _Read]) -> _Read:
    """Invented records, taken through a file as a user's are."""
    with TemporaryDirectory(prefix="frailgrad-") as folder:
        write_csv(Path(folder, name), records)
        return read(Path(folder, name))


def how_read(experience: Experience) -> str:
    """A paragraph on how a file of experience was read."""
    name, *lines = map(str.strip, str(experience).splitlines())
    return f"{name}: {' '.join(lines)}"
