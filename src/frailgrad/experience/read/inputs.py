"""What a caller may give as data, which is a path or a DataFrame, and what identifies it."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from frailgrad.experience.read.frames import frame_digest
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.files import checksum

Data: TypeAlias = Path | pd.DataFrame


def as_data(given: object, name: str) -> Data:
    """A path or a DataFrame. A Series is a DataFrame of one column. Errors call it `name`."""
    if isinstance(given, str | PathLike):
        return Path(given)
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, pd.Series):
        kind = f"{type(given).__module__.partition('.')[0]}.{type(given).__name__}"
        raise FaultyFile(
            f"{name} must be a path or a pandas DataFrame, and not of type "
            f"{kind.removeprefix('builtins.')}."
        )
    if given.name is None:
        raise FaultyFile(
            f"{name} is a Series with no name. Say what it holds, as in "
            '`rename("qx").rename_axis("age")`.'
        )
    return given.to_frame(str(given.name))


def named_data(given: object, name: str | None, usual: str) -> tuple[Data, str]:
    """The data, and what messages call it: `name`, or else a file's own name, or `usual`."""
    data = as_data(given, name or usual)
    return data, name or (data.name if isinstance(data, Path) else usual)


def content_digest(data: Path | pd.DataFrame) -> str:
    """The SHA-256 of a file, or of what is read of a DataFrame. It is the same in every process."""
    data = as_data(data, "data")
    return checksum(data) if isinstance(data, Path) else frame_digest(data)
