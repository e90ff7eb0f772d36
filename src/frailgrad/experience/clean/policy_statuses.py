"""Which of a portfolio's policies have ended, by its status and its flag for death."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import is_usual, key, reference
from frailgrad.experience.clean.roles import IN_FORCE_FLAGS
from frailgrad.experience.clean.statuses import Status, Statuses, usual_status
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.refusals import either, flag
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import fold, tidy
from frailgrad.printing import listed

# In a portfolio these may mark a policy that pays on death, and not one that has paid.
_MAY_BE_COVER = ("death", "deaths", "event")
# The statuses of a pension scheme, as patterns.
DEPENDANT = r"widow|spouse|dependa|depende|beneficiar|survivor|child|orphan"
IN_PAYMENT = (
    rf"{DEPENDANT}|pensioner|retire[de]|retirement|in.?payment|annuitant|disabled|^\s*pen\s*$"
)
DEFERRED, CHILD = r"^\s*(deferred|preserved)", r"child|orphan"
_GONE = r"^\s*(transfer(red)?.?out|commuted|refunded|bought.?out)"
DEAD = r"\b(dead|died|deceased)\b"
_UNCLEAR = Status.YES, Status.NO, Status.UNKNOWN
_OF_A_SCHEME = (
    (DEAD, Status.DIED),
    (_GONE, Status.LEFT),
    (IN_PAYMENT, Status.ALIVE),
    (DEFERRED, Status.ALIVE),
)


class PolicyStatuses:
    """Reads one such column. `role` is `status` or `died`."""

    def __init__(self, rows: Rows, role: str) -> None:
        self._rows, self._role, self._header = rows, role, rows.layout.header(role)
        # The user's codes are those of the status, if the file has both columns.
        self._coded = bool(rows.intake.death_codes) and (
            role == "status" or "status" not in rows.roles
        )
        self._statuses = Statuses(rows, role, use_death_codes=self._coded)
        plainly = is_usual(self._header, "died") and key(self._header) not in _MAY_BE_COVER
        self._flags_death = plainly or (role == "died" and role in rows.intake.columns)
        self._valued: set[int] = set()
        self._unknown: set[str] = set()
        self._ended: set[str] = set()

    def read(self, chunk: Chunk) -> Array:
        """YES and NO remain only where the column does not say which of them has ended."""
        status, cells = self._statuses.read(chunk), self._rows.text(chunk, self._role)
        if (status == Status.UNKNOWN).any():
            for pattern, meaning in _OF_A_SCHEME:
                status = np.where(
                    (status == Status.UNKNOWN) & says(cells, pattern), meaning, status
                )
        if key(self._header) in IN_FORCE_FLAGS.split() and not self._coded:
            flag = by_value(self._rows.text(chunk, self._role), usual_status, np.int8)
            status = np.where(flag == Status.YES, Status.ALIVE, status)
            return np.where(flag == Status.NO, Status.LEFT, status)
        if self._flags_death or self._coded:
            status = np.where(status == Status.YES, Status.DIED, status)
            return np.where(status == Status.NO, Status.ALIVE, status)
        return status

    @property
    def gives_causes(self) -> bool:
        """Whether it tells a leaver from a death, as a flag for being in force does not."""
        return key(self._header) not in IN_FORCE_FLAGS.split()

    @property
    def _flags(self) -> list[str]:
        texts = self._rows.text(self._rows.sample, self._role).drop_null().unique().to_pylist()
        return [text.strip() for text in texts if usual_status(text) in (Status.YES, Status.NO)]

    def remember(self, chunk: Chunk, status: Array, valued: Array) -> None:
        self._valued.update(np.unique(status[valued]).tolist())
        cells = self._rows.text(chunk, self._role)
        for codes, rows in (
            (self._unknown, valued & np.isin(status, _UNCLEAR)),
            (self._ended, np.isin(status, (Status.DIED, Status.LEFT))),
        ):
            codes.update(
                f"'{tidy(text)}'" for text in cells.filter(rows).drop_null().unique().to_pylist()
            )

    def finish(self) -> None:
        """Ask or warn about the policies to be valued, once every row has been seen."""
        source = self._rows.source
        if {Status.YES, Status.NO} <= self._valued:
            name = reference(source, self._rows.roles[self._role])
            raise InputError(
                f"{source.name}: '{self._header}' holds flags such as 1 and 0, and does not say "
                "which of them is in force. List the one that has ended in the setting "
                "`death_codes`, or name the column in `ignore` if it has no bearing: "
                f"{either('death_codes', self._flags)} or {flag('ignore', name)}."
            )
        if self._unknown:
            ended = (
                f" Those with {listed(sorted(self._ended))} are left out." if self._ended else ""
            )
            source.warn(
                f"Some values of '{self._header}' say neither in force nor ended, and those "
                f"policies are valued: {listed(sorted(self._unknown))}.{ended} Choose the rows "
                "with `where`, or list the codes that have ended in `death_codes`."
            )


def with_status(rows: Rows, chunk: Chunk, pattern: str) -> Array:
    """The rows whose status has this pattern."""
    if "status" not in rows.roles:
        return np.zeros(len(chunk), bool)
    cells = rows.text(chunk, "status")
    found = says(cells, pattern)
    return found & ~says(cells, DEFERRED) if pattern == IN_PAYMENT else found


def says(cells: pa.Array, pattern: str) -> Array:
    """Which cells have this pattern, in any case or width of letters."""
    return by_value(cells, lambda text: bool(re.search(pattern, fold(text))), bool)
