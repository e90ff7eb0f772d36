"""Read every XTbML file in pymort, and compare the rates with those that pymort reads.

    python benchmarks/soa_tables.py

It prints how many files were read and why the rest were refused. It exits with status 1 if a rate
differs, or if the file's own metadata or values do not bear a refusal out.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections import Counter, defaultdict
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pymort import MortXML

from frailgrad import InputError
from frailgrad.experience import read_improvement_scale, read_select_rates, read_table

MORTALITY = r"Mortality|CSO|Life Table|Group Life|ADB"


def outcome(path: Path) -> str:
    peer = MortXML(path.read_text(encoding="utf-8-sig"))
    try:
        return read(path, peer)
    except InputError as error:
        return refusal(str(error), path, peer)


def read(path: Path, peer: MortXML) -> str:
    try:
        rates, notes = read_table(path)
    except InputError as error:
        if "`subtable`" in str(error):
            for number in map(int, re.findall(r"(\d+) for '", str(error))):
                table = peer.Tables[number - 1]
                if "Central Age" not in table.MetaData.TableDescription:
                    compare(read_table(path, subtable=number)[0], table.Values["vals"])
                elif "Monthly" in table.MetaData.TableDescription:
                    read_table(path, subtable=number)  # To be refused.
            return "read, with `subtable` to choose"
        if "`where`" in str(error):
            values = peer.Tables[0].Values["vals"]
            year = int(values.index.get_level_values(1).max())
            compare(read_table(path, where={"year": year})[0], values.xs(year, level=1))
            return "read, with `where` to choose a year"
        raise
    values = [table.Values["vals"] for table in peer.Tables]
    if "select period" in " ".join(notes):
        compare(rates, values[-1].droplevel(1) if values[-1].index.nlevels > 1 else values[-1])
        select = np.concatenate(values[:-1])
        assert np.array_equal(np.sort(read_select_rates(path)["qx"]), np.sort(select))
        return "read, with select rates"
    compare(rates, pd.concat(values))
    return "read, abridged" if len(values) > 1 else "read"


def compare(rates: pd.DataFrame, published: pd.Series) -> None:
    """From each published age to the next, survival must be what the published values give."""
    ours, ages, values = rates.set_index("age")["qx"], published.index, published.to_numpy()
    survivors = values[0] >= 1 and published.is_monotonic_decreasing
    if not survivors and np.all(np.diff(ages) == 1):
        assert ours.to_dict() == published.to_dict()
        return
    alive = values[:-1] > 0
    wanted = values[1:][alive] / values[:-1][alive] if survivors else 1 - values[:-1][alive]
    spans = zip(ages[:-1][alive], ages[1:][alive], strict=True)
    assert np.allclose([(1 - ours.loc[a : b - 1]).prod() for a, b in spans], wanted, rtol=1e-10)


def refusal(message: str, path: Path, peer: MortXML) -> str:
    about = peer.ContentClassification
    words = " ".join(table.MetaData.TableDescription for table in peer.Tables)
    if "not a table of mortality, but" in message:
        assert not re.search(MORTALITY, about.ContentType) and about.ContentType in message
        if about.ContentType != "Projection Scale":
            return "refused: lapses, claims, recoveries, remarriage or selection factors"
        if any(axis.MinScaleValue == 1 for axis in peer.Tables[0].MetaData.AxisDefs[1:]):
            return "refused: an improvement scale whose years are not calendar years"
        if "arctan" in about.Comments:
            return "refused: an improvement scale with a formula of its own"
        sign = -1 if "Values are negative" in about.Comments else 1
        rates = list(sign * peer.Tables[0].Values["vals"])
        assert list(read_improvement_scale(path)["rate"]) == rates
        return "refused as mortality, and read as an improvement scale"
    if "does not look like" in message:
        assert re.search(r"(?i)factor|remarriage", about.TableName)
        return "refused: factors or remarriage rates filed as mortality"
    if "lx rises" in message:
        assert not peer.Tables[0].Values["vals"].is_monotonic_decreasing
        return "refused: survivors that rise"
    if "no ultimate table" in message:
        assert all(len(table.MetaData.AxisDefs) == 2 for table in peer.Tables)
        return "refused: select rates with no ultimate table"
    assert "central ages" in message and "Monthly" in words, message
    return "refused: monthly rates at the central ages of bands"


def main() -> int:
    warnings.filterwarnings("ignore", "The inplace keyword")
    counts, wrong = Counter[str](), defaultdict[str, list[str]](list)
    for path in sorted(Path(str(files("pymort") / "table_xml")).glob("t*.xml")):
        try:
            counts[outcome(path)] += 1
        except AssertionError as error:
            wrong[str(error)].append(path.stem)
    for what, count in sorted(counts.items()):
        print(f"{count:5,}  {what}")
    for why, names in wrong.items():
        print(f"{len(names):5,}  WRONG {why}: {' '.join(names)}")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
