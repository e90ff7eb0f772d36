"""A life table in XTbML, the format of the Society of Actuaries' table library."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import pandas as pd

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# The format's numbers for the values that are written below.
_TYPE_CODES = {"ContentType": "4", "DataType": "2", "Nation": "0", "ScaleType": "3"}


def xtbml(life_table: pd.DataFrame, name: str, comment: str) -> bytes:
    """The columns `age` and `qx` as an ultimate table, in ASCII so that any reader decodes it."""
    root = Element("XTbML")
    about = {
        "TableIdentity": 0,
        "ProviderDomain": "",
        "ProviderName": "frailgrad",
        "TableReference": "",
        "ContentType": "Insured Lives Mortality",
        "TableName": name,
        "TableDescription": f"{name}. Basis: Age Exact.",
        "Comments": comment,
        "KeyWord": "Aggregate",
    }
    _section(root, "ContentClassification", about)
    table = SubElement(root, "Table")
    scale = {"ScalingFactor": 0, "DataType": "Floating Point", "Nation": "Unknown"}
    metadata = _section(table, "MetaData", {**scale, "TableDescription": name})
    axis = {
        "ScaleType": "Age",
        "AxisName": "Age",
        "MinScaleValue": life_table["age"].min(),
        "MaxScaleValue": life_table["age"].max(),
        "Increment": 1,
    }
    _section(metadata, "AxisDef", axis).set("id", "Age")
    values = SubElement(SubElement(table, "Values"), "Axis")
    for age, qx in zip(life_table["age"], life_table["qx"], strict=True):
        SubElement(values, "Y", t=str(age)).text = repr(float(qx))
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="us-ascii")
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + body + b"\n"


def _section(parent: Element, tag: str, entries: Mapping[str, object]) -> Element:
    section = SubElement(parent, tag)
    for name, value in entries.items():
        code = {"tc": _TYPE_CODES[name]} if name in _TYPE_CODES else {}
        SubElement(section, name, code).text = _NOT_XML.sub(" ", str(value))
    return section
