"""What a job tells the progress bar, as a line of a file."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Status(NamedTuple):
    """`share` is the part of the job that is done."""

    words: str
    share: float = 0.0

    @classmethod
    def of(cls, line: bytes) -> Status:
        return cls(*json.loads(line))

    def add_to(self, path: Path) -> None:
        with suppress(OSError), path.open("ab") as statuses:
            statuses.write(f"{json.dumps(self)}\n".encode())
