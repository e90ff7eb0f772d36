"""What reading any shape of data involves: typed columns, the `where` filter and rejections."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.experience.clean.codes import BLANK_LABEL, fold, likeliest, sex_label, tidy
from frailgrad.experience.clean.headers import rate_scale, recognise
from frailgrad.experience.clean.numbers import Numbers
from frailgrad.experience.read import limits
from frailgrad.experience.read.formats import open_source
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.settings.intake import Intake

ORIGINS = ("simulated", "reconstructed")
_NUMERIC_ROLES = (
    *("entry_age", "exit_age", "sum_assured", "deaths", "exposure", "initial_exposure"),
    *("crude_q", "crude_mu", "qx", "mu", "lx"),
)
_TOTAL = r"(?i)(^|\x1f)\s*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|all( ages)?)\s*(:|\x1f|$)"
_REMARK = r"^[\s\x1f]*(#[^\x1f]*|```[^\x1f]*|[^\x1f]*\pL[^\x1f]*[ :][^\x1f]*)?[\s\x1f]*$|^# "
_SHOWN_LINES = 5

# Why rows are rejected, each reason with the rows it holds for. A row gets its first reason.
Faults = dict[str, Array]


class Rows:
    """One file's rows, read chunk by chunk."""

    def __init__(self, path: Path, name: str, intake: Intake, shapes: list[str]) -> None:
        self.intake = intake
        self.source = open_source(path, name, intake)
        self._chunks = self.source.chunks()
        self.sample = next(self._chunks, None) or Chunk.of_rows([], [], len(self.source.header))
        self.layout = recognise(self.source, self.sample, intake, shapes)
        self.roles = self.layout.roles
        self.source.note(str(self.layout))
        numeric = [self.roles[role] for role in _NUMERIC_ROLES if role in self.roles]
        numeric += [at for at in map(self.layout.find, intake.covariates) if at is not None]
        self.numbers = Numbers(self.source, numeric, intake.decimal)
        self.where = intake.where
        self.matched: dict[str, set[str]] = {name: set() for name in intake.where}
        self.levels: dict[str, list[str]] = {}
        self._codes: dict[str, dict[str, int]] = {}
        self.origins: set[str] = set()
        self._skipped: list[int] = []

    def __iter__(self) -> Iterator[Chunk]:
        if len(self.sample):
            yield from chain([self.sample], self._chunks)
        if self._skipped:
            shown = ", ".join(map(str, self._skipped[:_SHOWN_LINES]))
            more = len(self._skipped) - _SHOWN_LINES
            self.source.note(
                f"Skipped as totals, units or remarks: line {shown}"
                + (f" and {more:,} more." if more > 0 else ".")
            )

    def text(self, chunk: Chunk, role: str) -> pa.Array:
        return chunk.cells[self.roles[role]]

    def number(self, chunk: Chunk, role: str, small: bool = False) -> Array:
        return self.numbers.read(chunk, self.roles[role], small)

    def rate(self, chunk: Chunk, role: str) -> Array:
        """A column of rates, brought to a scale of one."""
        scale = self.intake.rates_per or rate_scale(self.layout.header(role)) or 1
        if scale != 1:
            self.source.note(f"'{self.layout.header(role)}' holds rates per {scale:,g}.")
        signed = matches(self.text(chunk, role), "[%‰]")
        return self.number(chunk, role, small=scale <= 1000) / np.where(signed, 1, scale)

    def label(self, position: int, text: str) -> str:
        return (sex_label if position == self.roles.get("sex") else tidy)(text) or BLANK_LABEL

    def folded(self, position: int, text: str) -> str:
        return fold(self.label(position, text))

    def codes(self, chunk: Chunk, position: int, name: str, rows: Array) -> Array:
        """For these rows, the place of each one's label in `levels[name]`, and 0 for the rest."""
        levels, known = self.levels.setdefault(name, []), self._codes.setdefault(name, {})
        header = self.source.header[position].strip()

        def code(text: str) -> int:
            label = self.label(position, text)
            if position == self.roles.get("sex") and fold(text) in ("1", "2"):
                self.source.note("In the sex column, 1 is read as male and 2 as female.")
            place = known.setdefault(fold(label), len(levels))
            if place == len(levels):
                levels.append(label)
                where = f"{self.source.name}: '{header}'"
                limits.enforce(limits.GROUPS, len(levels), "groups", where, "Band its values.")
            elif levels[place] != label:
                levels[place] = likeliest([levels[place], label])
                self.source.note(f"In '{header}', spellings such as North and NORTH are one value.")
            return place

        codes = np.zeros(len(chunk), np.int16)
        codes[rows] = by_value(chunk.cells[position].filter(rows), code, np.int16)
        return codes

    def screen(self, chunk: Chunk, faults: Faults) -> tuple[Array, Array, pd.DataFrame]:
        """Which rows are data, which of those are usable, and the rejected ones with reasons.

        A row of data that is neither usable nor rejected is one that `where` leaves out.
        """
        if chunk.surplus is not None:
            overlong = chunk.surplus.is_valid().to_numpy(zero_copy_only=False)
            faults = {"more fields than the header has": overlong, **faults}
        faulty = np.logical_or.reduce(list(faults.values()))
        data = np.ones(len(chunk), bool)
        data[faulty] = ~self._not_data(chunk, np.flatnonzero(faulty))
        wanted = data & self._selected(chunk)
        rows = np.flatnonzero(wanted & faulty)
        reasons = np.array(list(faults))[np.argmax([m[rows] for m in faults.values()], axis=0)]
        row = chunk.written(rows, self.source.separator).to_pandas()
        rejected = pd.DataFrame({"line": chunk.lines[rows], "reason": reasons, "row": row})
        if "origin" in self.roles:
            written = self.text(chunk, "origin").unique().drop_null().to_pylist()
            self.origins.update(set(map(fold, written)).intersection(ORIGINS))
        return data, wanted & ~faulty, rejected

    def _selected(self, chunk: Chunk) -> Array:
        selected = np.ones(len(chunk), bool)
        for name, values in self.where.items():
            position = self.layout.require(name, "where")
            wanted = {self.folded(position, value): value for value in values}
            column = chunk.cells[position].dictionary_encode(null_encoding="encode")
            labels = [self.folded(position, t or "") for t in column.dictionary.to_pylist()]
            self.matched[name].update(wanted[label] for label in labels if label in wanted)
            selected &= np.array([label in wanted for label in labels])[column.indices.to_numpy()]
        return selected

    def _not_data(self, chunk: Chunk, rows: Array) -> Array:
        """Which of these faulty rows are blank, totals, remarks, units or the header again."""
        text = chunk.written(rows, "\x1f")
        blank = matches(text, r"^[\s\x1f]*$")
        header = "\x1f".join(self.source.header)
        skipped = matches(text, f"{_TOTAL}|{_REMARK}")
        skipped |= pc.equal(text, header).to_numpy(zero_copy_only=False)
        if chunk is self.sample and len(rows) and rows[0] == 0:
            skipped[0] |= not re.search(r"(^|\x1f)\s*[-+.,]?\d", text[0].as_py())
        # A row that is dated or has an age is a record, whatever else it says.
        for role in {"birth_date", "entry_date", "entry_age", "age"}.intersection(self.roles):
            dated = matches(self.text(chunk, role).take(rows), r"^\s*\d")
            skipped &= ~dated | matches(text, r"(?i)^[\s\x1f]*(grand )?total|total\s*$")
        self._skipped += chunk.lines[rows[skipped & ~blank]].tolist()
        return np.asarray(skipped | blank)
