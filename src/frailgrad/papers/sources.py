"""The files and constants that a paper is recomputed from, and the results that it prints."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience import Experience, Intake, read_experience
from frailgrad.experience.tables.reading import load_table
from frailgrad.files import write_csv
from frailgrad.printing import with_and
from frailgrad.settings.papers import INPUTS, PAPERS, Rerun

_LEAST_AGES, _ADULT = 5, 18


@dataclass(frozen=True, kw_only=True)
class PaperConstants:
    """A paper's own, or the user's in their place. Each paper has only some of them."""

    frailty_variance: float = math.nan
    interest: float = math.nan
    benefit: float = math.nan
    retirement_age: int = 0
    gompertz_slope: float = math.nan
    term: int = 0
    exposure: str = ""
    closing_age: int = 0
    couple_ages: list[tuple[float, float]] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, **changed: Any) -> PaperConstants:
        own = {key: x for key, x in PAPERS[name].constants.items() if x is not None}
        return cls(**own | changed)

    @property
    def rate(self) -> str:
        """The interest, in words."""
        return f"{100 * self.interest:.10g}%"


@dataclass(frozen=True)
class Reading:
    """How a user's input was read. Experience has its rows and deaths reconciled too."""

    notes: list[str]
    warnings: list[str]
    origin: str | None
    experience: Experience | None = None

    @classmethod
    def of(cls, experience: Experience) -> Reading:
        summary = experience.summary
        notes = [f"{file['name']}: {' '.join(file['notes'])}" for file in summary["files"]]
        return cls(notes + summary["notes"], summary["warnings"], summary["origin"], experience)


@dataclass(frozen=True, eq=False)
class Sources:
    """The `files` of the paper with this `name`, as `paper_files` lists them."""

    name: str
    files: Mapping[str, Path]
    rerun: Rerun = field(default_factory=Rerun)

    @cached_property
    def printed(self) -> dict[str, pd.DataFrame]:
        """Each item's printed results as text, by key (the file's first column) and quantity."""
        return {
            PurePosixPath(name).stem: pd.read_csv(
                path, dtype=str, keep_default_na=False, index_col=0
            )
            for name, path in self.files.items()
            if name.startswith("printed/")
        }

    @cached_property
    def constants(self) -> PaperConstants:
        return PaperConstants.of(self.name, **self.rerun.changed)

    @cached_property
    def replaced(self) -> list[str]:
        """The inputs that are not the printed ones, read as they stand."""
        inputs = [name for name in self.files if name in INPUTS]
        return [name for name in inputs if name in self.rerun.reading or not self.is_printed(name)]

    @property
    def new_files(self) -> list[str]:
        return [name for name in self.replaced if not self.is_printed(name)]

    def is_printed(self, name: str) -> bool:
        return len(self.paths(name)) == 1 and self._digest(name) == INPUTS[name].digest

    @property
    def is_rerun(self) -> bool:
        """Whether any input or constant is the user's."""
        return bool(self.replaced or self.rerun.changed)

    @property
    def yours(self) -> str:
        """What is the user's, if anything, as in "your deaths.csv and interest of 3%"."""
        names = [self.called(name) + _part_read(self.intake(name)) for name in self.new_files]
        settings = dict(self.rerun.changed)
        for name in filter(self.is_printed, self.replaced):
            settings |= self.rerun.reading[name].model_dump(mode="json", exclude_unset=True)
        names += [_in_words(name, value) for name, value in settings.items()]
        return f"your {with_and(names)}" if names else ""

    @property
    def whose(self) -> str:
        """Whose a result of the paper's method is, as the label of a row or a curve."""
        return "by the paper's method" if self.is_rerun else "paper"

    def label(self, name: str, printed: str, yours: str) -> str:
        """What to call an input: by its name in the paper, unless it was replaced."""
        return printed if self.is_printed(name) else yours

    def numbers(self, item: str) -> pd.DataFrame:
        """Printed results that a later step of the paper takes as its inputs."""
        return self.printed[item].replace("", np.nan).astype(float)

    def paths(self, name: str) -> list[Path]:
        return [path for key, path in self.files.items() if key.partition("/")[0] == name]

    def called(self, name: str) -> str:
        return with_and(path.name for path in self.paths(name))

    def intake(self, name: str) -> Intake:
        return self.rerun.reading.get(name) or Intake()

    def experience(self, name: str, **settings: Any) -> Experience:
        """An input that is experience, with these `settings` on top of the user's."""
        return read_experience(self.paths(name), self.intake(name), **settings)

    def table(self, name: str) -> tuple[pd.Series, list[Reading]]:
        """The qx by age of an input that is a mortality table, and how a new file was read."""
        shown, intake = self.called(name), self.intake(name)
        if len(self.paths(name)) > 1:
            raise InputError(f"`{name}` takes one table, and not {shown}.")
        table = load_table(self.files[name], intake)
        rates = table.rates
        if not rates["age"].is_unique:
            raise InputError(
                f"{shown} holds several tables, and `{name}` takes one. Keep one with `where`, as "
                "in --where sex=male."
            )
        qx = rates.set_index("age")["qx"].loc[slice(*intake.ages or (None,))]
        if len(qx) < _LEAST_AGES:
            raise InputError(f"{shown} has too few ages: `{name}` needs {_LEAST_AGES} or more.")
        warnings = [f"{shown}: {text}" for text in table.warnings]
        if qx.index[0] < _ADULT:
            warnings.append(
                f"{shown} starts at age {qx.index[0]}. The paper's law is for adults, and "
                "fits the young so badly that it can change the verdicts. Choose the ages with "
                "`ages` (--ages)."
            )
        reading = Reading([f"{shown}: {' '.join(table.notes)}"], warnings, table.origin)
        return qx, [reading] if name in self.replaced else []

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


def read_back(records: pd.DataFrame, name: str) -> Experience:
    """Invented records, taken through a file as a user's are."""
    with TemporaryDirectory(prefix="frailgrad-") as folder:
        write_csv(Path(folder, name), records)
        return read_experience(Path(folder, name))


def _part_read(intake: Intake) -> str:
    """Such as " (sheet Claims, sex M)", if only a part of a file is read."""
    given = {name: getattr(intake, name) for name in ("sheet", "cells", "period", "ages")}
    parts = [f"{column} {' or '.join(values)}" for column, values in intake.where.items()]
    parts += [_in_words(name, value) for name, value in given.items() if value]
    return f" ({', '.join(parts)})" if parts else ""


def _in_words(setting: str, value: Any) -> str:
    if setting in ("period", "ages"):
        return f"{setting} {value[0]} to {value[1]}"
    if setting in ("sheet", "cells"):
        return f"{setting} {value if isinstance(value, str) else with_and(value)}"
    if setting == "interest":
        return f"interest of {100 * value:.10g}%"
    return f"{setting.replace('_', ' ').replace('gompertz', 'Gompertz')} of {_plain(value)}"


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
