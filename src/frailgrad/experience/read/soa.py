"""The Society of Actuaries' two formats, XTbML and its CSV or Excel export, as one structure."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frailgrad.experience.read import limits
from frailgrad.experience.read.formats import first_bytes
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import squeeze
from frailgrad.experience.read.statistical import format_of
from frailgrad.text import Decoder, decode


@dataclass
class SubTable:
    """`cells` are a row, a column (None in a table of one axis) and a value, all as numbers."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    cells: list[tuple[int, int | None, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Publication:
    """`code` is XTbML's number for the `content`, and `identity` the SOA's for the table."""

    form: str
    title: str
    description: str
    content: str
    code: str | None
    identity: str
    keywords: str
    tables: list[SubTable]
    nation: str = ""
    comments: str = ""


def is_xml(path: Path, name: str) -> bool:
    start = first_bytes(path, name, 2000)
    if format_of(start):
        return False
    return Decoder(start, name).decode(start).lstrip().startswith("<")


def read_xtbml(path: Path, name: str) -> Publication:
    from defusedxml import DefusedXmlException, ElementTree

    limits.enforce(limits.XML_BYTES, path.stat().st_size, "bytes of XML", name)
    try:
        root = ElementTree.fromstring(decode(path.read_bytes(), name).lstrip())
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise FaultyFile(f"{name} is not valid XTbML: {error}.") from None
    kind = root.find(".//{*}ContentType")
    try:
        tables = [_xml_table(table) for table in root.findall("{*}Table")]
    except (ValueError, OverflowError) as error:
        raise FaultyFile(f"{name}: an age or a rate is not a number ({error}).") from None
    return Publication(
        "XTbML",
        _text(root, "TableName") or name,
        _text(root, "TableDescription"),
        _text(root, "ContentType"),
        None if kind is None else kind.get("tc"),
        _text(root, "TableIdentity"),
        ",".join(word.text or "" for word in root.iterfind(".//{*}KeyWord")),
        tables,
        _text(root, "Nation"),
        _text(root, "Comments"),
    )


def _text(element: Any, tag: str) -> str:
    return " ".join((element.findtext(f".//{{*}}{tag}") or "").split())


def _xml_table(element: Any) -> SubTable:
    axes = [_text(axis, "AxisName") for axis in element.iterfind(".//{*}AxisDef")]
    table = SubTable(_text(element, "TableDescription"), axes)
    scale = 10 ** float(_text(element, "ScalingFactor") or 0)
    for axis in element.iterfind("{*}Values/{*}Axis"):
        row = axis.get("t")
        for cell in axis.iterfind(".//{*}Y"):
            if (cell.text or "").strip():
                place, value = int(cell.get("t", "")), float(cell.text) / scale
                table.cells.append(
                    (place, None, value) if row is None else (int(row), place, value)
                )
    return table


def is_soa_export(source: Source) -> bool:
    labels = {squeeze(row[0]) for row in [*source.above, source.header] if row}
    return "tablename" in labels and any(
        squeeze(row[0]) == "rowcolumn" for _, row in source.all_rows() if row
    )


def read_soa_export(source: Source) -> Publication:
    about: dict[str, str] = {}
    tables: list[SubTable] = []
    columns: list[int] | None = None
    scale = 1.0
    for line, cells in source.all_rows():
        label, rest = squeeze("".join(cells[:1])), [cell.strip() for cell in cells[1:]]
        filled = list(filter(None, rest))
        try:
            if label == "table":
                tables.append(SubTable())
                columns, scale = None, 1.0
            elif not tables:
                about.setdefault(label, ",".join(filled))
            elif label == "rowcolumn":
                columns = [int(_number(cell)) for cell in filled]
            elif columns is not None and (label or filled):
                tables[-1].cells += _row(cells[0], rest, columns, scale, len(tables[-1].axes) > 1)
            elif label == "tabledescription":
                tables[-1].description = ",".join(filled)
            elif label == "scalingfactor":
                scale = 10 ** _number("".join(filled) or "0")
            elif label == "nation":
                about.setdefault(label, ",".join(filled))
            elif label.endswith("axisname"):
                tables[-1].axes = filled
        except (ValueError, OverflowError) as error:
            raise FaultyFile(
                f"{source.place(line)}: an age or a rate is not a number ({error})."
            ) from None
    facts = [about.get(label, "") for label in ("tabledescription", "contenttype")]
    title, identity = about.get("tablename") or source.name, about.get("tableidentity", "")
    return Publication(
        "the SOA's export",
        title,
        facts[0],
        facts[1],
        None,
        identity,
        about.get("keywords", ""),
        tables,
        about.get("nation", ""),
        about.get("comments", ""),
    )


def _row(
    first: str, rest: list[str], columns: list[int], scale: float, two_axes: bool
) -> list[tuple[int, int | None, float]]:
    if any(rest[len(columns) :]):
        raise ValueError("the row has more values than the table has columns")
    age = _number(first)
    if age % 1:
        raise ValueError(f"{first} is no whole number")
    return [
        (int(age), column if two_axes or len(columns) > 1 else None, _number(text) / scale)
        for column, text in zip(columns, rest, strict=False)
        if text
    ]


def _number(text: str) -> float:
    """These files hold no thousands, so a comma is a decimal mark."""
    return float(text.replace(",", "."))
