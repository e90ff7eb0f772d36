"""What the codes in a column of sexes mean, and asking where they could mean either."""

from __future__ import annotations

from collections import Counter

import pyarrow as pa

from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import add_words
from frailgrad.experience.read.header_text import legend_of
from frailgrad.experience.read.refusals import one_of
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import SEXES, fold, sex_label, tidy

# 1 is male beside 2, but may be either beside 0. M is male beside F, but mujer beside H.
_DOUBTFUL = [("0", "1", "2"), ("h", "m", "f")]


class SexCodes:
    def __init__(self, source: Source, position: int) -> None:
        self._source, self._position = source, position
        self._legend = _legend(source.words(position))
        self._seen = Counter[str]()
        self.watch(source.first.cells[position])
        self._unclear_at_first = self._unclear()

    def label(self, text: str) -> str:
        """`male` or `female`. A code that is unknown or unclear stays as it is."""
        if self._unclear_at_first and fold(text) in self._unclear_at_first:
            return tidy(text) if fold(text).isdigit() else f"'{tidy(text)}'"
        return sex_label(self._legend.get(fold(text), text))

    def watch(self, cells: pa.Array) -> None:
        if not self._legend:
            for entry in cells.drop_null().value_counts().to_pylist():
                self._seen[fold(entry["values"])] += entry["counts"]

    def require_clear(self) -> None:
        """For a study that tells its lives or rates apart by sex."""
        if codes := self._unclear():
            first, second = (code.upper() for code in codes)
            source, at = self._source, self._position
            ways = [f"{first}={one}, {second}={other}" for one, other in (SEXES[::-1], SEXES)]
            raise InputError(
                f"{source.name}: '{source.called(at)}' holds {first} and {second}, and does not "
                "say which is male. Say so with `header_words`: "
                f"{one_of(add_words(source, at, words) for words in ways)}."
            )

    def finish(self) -> None:
        if self._unclear_at_first:
            header = self._source.called(self._position)
            self._source.warn(
                f"'{header}' does not say which code is male, so the sexes are not known "
                "(`header_words`)."
            )
        else:  # Its first rows may have held one code alone.
            self.require_clear()

    def _unclear(self) -> tuple[str, str] | None:
        for odd, usual, partner in _DOUBTFUL:
            if self._seen[usual] and self._seen[odd] > self._seen[partner]:
                return odd, usual
        return None


def _legend(header: str) -> dict[str, str]:
    """A header's legend for sex. Of 0 and 1, naming one names the other."""
    legend = {code: sex_label(word) for code, word in legend_of(header).items()}
    if len(legend) == 1:
        [(code, sex)] = legend.items()
        if sex in SEXES:
            return dict.fromkeys("012", SEXES[1 - SEXES.index(sex)]) | {code: sex}
    return legend
