"""A life table in XTbML, the format of the Society of Actuaries' table library."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import pandas as pd

from frailgrad.experience.tables.stated import Stated

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# The format's numbers for the values that are written below.
_TYPE_CODES = {"ContentType": "4", "DataType": "2", "Nation": "0"}
_SCALE_CODES = {"Age": "3", "Ordinal Date": "2"}


def xtbml(
    life_table: pd.DataFrame,
    name: str,
    comment: str,
    select: pd.DataFrame | None,
    stated: Stated,
    decimals: int | None = None,
) -> bytes:
    """The columns `age` and `qx` as an ultimate table, in ASCII so that any reader decodes it.

    Any `select` rates come first, by `issue_age` and by `duration`, which the format counts from 1.
    Without `decimals`, the rates have every digit.
    """
    root = Element("XTbML")
    about = {
        "TableIdentity": 0,
        "ProviderDomain": "",
        "ProviderName": "frailgrad",
        "TableReference": "",
        "ContentType": "Insured Lives Mortality",
        "TableName": name,
        "TableDescription": f"{name}. {stated.as_description()}",
        "Comments": comment,
        "KeyWord": "Aggregate" if select is None else "Select",
    }
    _section(root, "ContentClassification", about)
    # A reader looks here first for the age basis, which a group's name could seem to give.
    heading = stated.basis_in_words.removesuffix(".") if stated.age_basis else name
    if select is not None:
        axes = {"Age": select["issue_age"], "Duration": select["duration"] + 1}
        values = _table(root, f"{heading}. Select rates, by age at issue.", axes)
        for age, rows in select.groupby("issue_age"):
            axis = SubElement(values, "Axis", t=str(age))
            _rates(axis, rows["duration"] + 1, rows["qx"], decimals)
    description = heading if select is None else f"{heading}. Ultimate rates."
    values = _table(root, description, {"Age": life_table["age"]})
    _rates(values, life_table["age"], life_table["qx"], decimals)
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="us-ascii")
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + body + b"\n"


def _table(root: Element, description: str, axes: Mapping[str, pd.Series]) -> Element:
    """A new table's element for its values."""
    table = SubElement(root, "Table")
    scale = {"ScalingFactor": 0, "DataType": "Floating Point", "Nation": "Unknown"}
    metadata = _section(table, "MetaData", {**scale, "TableDescription": description})
    for name, values in axes.items():
        axis = {
            "ScaleType": "Age" if name == "Age" else "Ordinal Date",
            "AxisName": name,
            "MinScaleValue": values.min(),
            "MaxScaleValue": values.max(),
            "Increment": 1,
        }
        _section(metadata, "AxisDef", axis).set("id", name)
    return SubElement(table, "Values")


def _rates(parent: Element, places: pd.Series, rates: pd.Series, decimals: int | None) -> None:
    axis = SubElement(parent, "Axis")
    for place, qx in zip(places, rates, strict=True):
        text = repr(float(qx)) if decimals is None else f"{qx:.{decimals}f}"
        SubElement(axis, "Y", t=str(place)).text = text


def _section(parent: Element, tag: str, entries: Mapping[str, object]) -> Element:
    section = SubElement(parent, tag)
    for name, value in entries.items():
        code = _SCALE_CODES[str(value)] if name == "ScaleType" else _TYPE_CODES.get(name)
        SubElement(section, name, {"tc": code} if code else {}).text = _NOT_XML.sub(" ", str(value))
    return section
