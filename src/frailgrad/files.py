"""Writing and reading result files: whole or not at all, and the same bytes every time."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = "bytes | str | dict[str, Any] | list[Any] | pd.DataFrame"

PARTIAL_SUFFIX = ".frailgrad-partial"
HIDDEN = ".frailgrad"
WHOLE_EXPERIENCE = f"{HIDDEN}/experience"
"""Where a results folder keeps the records that its study was fitted to."""
INDIVIDUAL_RECORDS = (
    "rejected.csv",
    "liabilities.csv",
    "portfolio_rejected.csv",
    "portfolio_exits.csv",
)
"""The results that hold individuals' records, and so stay out of the page and the workbook."""
_dumps = json.JSONEncoder(ensure_ascii=False).encode
_quoted = json.encoder.encode_basestring


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: Content) -> None:
    """Write bytes and text as they are, a dict or list as JSON, and a data frame as CSV."""
    with replacing(path) as partial, partial.open("wb") as stream:
        stream.writelines(_blocks(content))


def as_bytes(content: Content) -> bytes:
    """What `write` would put in the file."""
    return b"".join(_blocks(content))


def _blocks(content: Content) -> Iterable[bytes]:
    if isinstance(content, bytes):
        return [content]
    if isinstance(content, str):
        return [content.encode("utf-8")]
    if isinstance(content, dict | list):
        return _blocks(_json(content, "\n") + "\n")
    from frailgrad.csv_files import csv_blocks

    return csv_blocks(content)


def write_text(path: Path, text: str) -> None:
    write(path, text.encode("utf-8"))


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON: arrays become lists, and NaN and infinity become null."""
    write_text(path, _json(content, "\n") + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def checksum(path: Path) -> str:
    """The SHA-256 of a file. One process reads it again only if it may have changed."""
    status = path.stat()
    return _checksum(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@cache
def _checksum(path: Path, *_: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV with full-precision floats, and text that a spreadsheet will not run."""
    return as_bytes(table).decode("utf-8-sig")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write(path, table)


def read_csv(path: Path | BinaryIO, text: Iterable[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote. Columns named in `text` stay text, even `007` or `NA`."""
    import pandas as pd

    from frailgrad.csv_files import guard, unguard

    types = {guard(name): str for name in text}
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = (table[name].fillna("") if name in types else table[name]).map(unguard)
    return table.rename(columns=unguard)


def _json(value: Any, margin: str) -> str:
    """Indented, with each list of floats on one line, which is many times quicker to write."""
    if type(value) is float:
        return repr(value) if math.isfinite(value) else "null"
    if type(value) is str:
        return _quoted(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    inner = margin + "  "
    if isinstance(value, dict) and value:
        pairs = [f"{inner}{_quoted(str(key))}: {_json(item, inner)}" for key, item in value.items()]
        return f"{{{','.join(pairs)}{margin}}}"
    if isinstance(value, list | tuple):
        if set(map(type, value)) <= {float} and math.isfinite(sum(value)):
            return _dumps(value)
        return f"[{','.join(inner + _json(item, inner) for item in value)}{margin}]"
    if isinstance(value, bool):
        return "true" if value else "false"
    return "null" if isinstance(value, float) and not math.isfinite(value) else _dumps(value)
