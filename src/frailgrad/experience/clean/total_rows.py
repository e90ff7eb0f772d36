"""The columns of grouped data that are added over, which must not hold their own total."""

from __future__ import annotations

import re

import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.refusals import either, flag
from frailgrad.experience.read.source import Chunk, matches
from frailgrad.experience.read.spellings import ALL_TOGETHER

_MOST_LEVELS = 60


class Summed:
    """`levels` has the values of each column that is added over, once the file is read."""

    def __init__(self, rows: Rows, by: dict[str, int], covariates: dict[str, int]) -> None:
        self._rows, self._kept_apart = rows, set(covariates.values())
        self.levels: dict[str, list[str]] = {}
        added = ("sex", "duration") if "age" in rows.roles else ("sex",)
        measured = {at for role, at in rows.roles.items() if role not in added} | set(by.values())
        self._parts: dict[int, list[pd.Series]] = {
            position: []
            for position, cells in enumerate(rows.sample.cells)
            if position not in measured and not matches(cells, r"^\s*\d+[.,]\d*[1-9]\s*$").any()
        }

    def gather(self, chunk: Chunk, usable: Array, age: Array, size: Array) -> None:
        for position, parts in list(self._parts.items()):
            column = chunk.cells[position].filter(usable)
            if len(column.unique()) > _MOST_LEVELS:
                del self._parts[position]
                continue
            coded = column.dictionary_encode(null_encoding="encode")
            texts = coded.dictionary.to_pylist()
            labels = [self._rows.folded(position, text or "") for text in texts]
            sums = pd.Series(size[usable]).groupby([age[usable], coded.indices.to_numpy()]).sum()
            parts.append(sums.rename(labels.__getitem__, level=1))

    def finish(self) -> None:
        source = self._rows.source
        for position, parts in self._parts.items():
            if not sum(map(len, parts)):
                continue
            exposure = pd.concat(parts).groupby(level=[0, 1]).sum().unstack(fill_value=0)
            if exposure.shape[1] < 2 or (exposure > 0).sum(axis=1).max() < 2:
                continue
            header, whole = source.called(position), exposure.sum(axis=1)
            by_amount = [
                label for label in exposure if re.search("amount|sum assured|expected", label)
            ]
            if 0 < len(by_amount) < exposure.shape[1] and not any(
                map(str.isdigit, "".join(by_amount))
            ):
                choices = either(f"where.{header}", exposure.columns.drop(by_amount))
                raise InputError(
                    f"{source.name}: '{by_amount[0]}' in '{header}' seems to count something other "
                    f"than lives, and would be added to them. Choose with `where`: {choices}."
                )
            for label in exposure:
                gap = (2 * exposure[label] - whole).abs().sum() / whole.sum()
                if label in ALL_TOGETHER or (exposure.shape[1] > 2 and gap < 0.001):
                    raise InputError(
                        f"{source.name}: '{label}' in '{header}' is the total of the other values, "
                        f"so their sum would count everyone twice. Keep them apart with `by`, or "
                        f"choose rows with `where` ({flag(f'where.{header}', label)})."
                    )
            self.levels[key(header)] = list(exposure)
            if position not in self._kept_apart:
                source.note(f"Rows that differ in '{header}' are added together.")
