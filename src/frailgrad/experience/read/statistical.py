"""Data sets of SAS, Stata and SPSS, with their dates, value labels and units."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.experience.read.frames import open_frame
from frailgrad.experience.read.header_rows import Search
from frailgrad.experience.read.header_text import units_in
from frailgrad.experience.read.places import Places
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import Source


@dataclass(frozen=True)
class Format:
    """`start` is how its files begin, and `reader` is pyreadstat's function for them."""

    name: str
    start: bytes
    reader: str
    date_system: int | None


_FORMATS = [
    Format("SAS", rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat", 1960),
    Format("SAS transport", rb"HEADER RECORD\*{7}LIB", "read_xport", 1960),
    Format("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta", 1960),
    Format("SPSS", rb"\$FL[23]", "read_sav", None),
]
# Stata counts these periods from 1960.
_IN_A_YEAR = {"%tw": 52, "%tm": 12, "%tq": 4, "%th": 2}
_CODE_FIRST = re.compile(r"^\s*-?\d+\s*[.=:)-]\s+(?=\D)")


def format_of(start: bytes) -> Format | None:
    return next((form for form in _FORMATS if re.match(form.start, start)), None)


def open_statistical(path: Path, name: str, form: Format, search: Search) -> Source:
    import pyreadstat

    notes = [f"Read as a {form.name} data set. Line numbers count its rows from 1."]
    try:
        with path.open("rb") as file:
            frame, about = getattr(pyreadstat, form.reader)(file, encoding=search.intake.encoding)
    except (
        pyreadstat.ReadstatError,
        pyreadstat.PyreadstatError,
        ValueError,
        OverflowError,
    ) as error:
        raise FaultyFile(
            f"{name} cannot be read as a {form.name} data set ({error}). If its text is in "
            "another code page, set `encoding`. Otherwise export it again, or as CSV."
        ) from None
    is_sas = form.reader == "read_sas7bdat"
    labels = _from_catalog(path, about, notes) if is_sas else about.variable_value_labels
    for column in frame:
        frame[column] = _dated(frame[column], about.original_variable_types.get(column) or "")
        if labels.get(column):
            frame[column] = _labelled(frame[column], labels[column])
    if labelled := [f"'{column}'" for column in frame if labels.get(column)]:
        notes.append(f"Value labels stand for the codes in {', '.join(labelled)}.")
    source = open_frame(frame, name, search, first_line=1)
    described = (units_in(about.column_names_to_labels.get(column) or "") for column in frame)
    units = {at: words for at, words in enumerate(described) if words}
    return replace(source, notes=notes, places=Places(), units=units, date_system=form.date_system)


def _from_catalog(path: Path, about: Any, notes: list[str]) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a catalog beside the data set."""
    import pyreadstat

    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            try:
                with catalog.open("rb") as file:
                    labels = pyreadstat.read_sas7bcat(file)[1].value_labels
            except pyreadstat.ReadstatError as error:
                raise FaultyFile(
                    f"{catalog.name}, which lies beside {path.name}, cannot be read as a SAS "
                    f"catalog ({error}). To do without its value labels, move it."
                ) from None
            notes.append(f"Its value labels come from {catalog.name}.")
            return {
                column: labels.get(form, {}) for column, form in about.variable_to_label.items()
            }
    return {}


def _dated(column: pd.Series, form: str) -> pd.Series:
    """The times that pyreadstat leaves as counts. A week or a quarter is read as its middle."""
    if column.dtype.kind not in "iuf":
        return column
    if form.startswith(("%tc", "%tC")):
        return pd.to_datetime(column, unit="ms", origin="1960-01-01", errors="coerce")
    if periods := _IN_A_YEAR.get(form[:3]):
        return 1960 + (column + 0.5) / periods
    return column


def _labelled(column: pd.Series, labels: dict[Any, str]) -> pd.Series:
    words = {code: _CODE_FIRST.sub("", label) for code, label in labels.items()}
    return column.astype(object).where(~column.isin(words), column.map(words))
