import codecs
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailgrad.files import as_bytes, csv_text, read_csv, replacing, write

TEXT = st.text(alphabet="=+-@' \t\n\",NA07é", max_size=5)


@given(st.lists(st.tuples(TEXT, st.floats(allow_nan=False)), min_size=1, max_size=5))
def test_text_and_floats_come_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write(path, pd.DataFrame(rows, columns=["=name", "value"]))
    assert list(read_csv(path, ["=name"]).itertuples(index=False, name=None)) == rows


@given(
    st.lists(
        st.tuples(st.none() | TEXT, st.floats(), st.none() | st.integers(-9, 2**40), st.booleans()),
        min_size=1,
        max_size=20,
    )
)
def test_a_long_table_has_the_bytes_that_pandas_gives_a_short_one(rows):
    rows += [("a", edge, 1, True) for edge in (1e-4, 9.9e-5, -0.0, 1e9, 1e15, 1e16, 0.1 + 0.2)]
    short = pd.DataFrame(rows, columns=["=name", "value", "count", "flag"])
    short = short.astype({"=name": "str", "count": "Int64"})
    short["kind"] = short["=name"].astype("category")
    header, body = csv_text(short).split("\n", 1)
    assert csv_text(short.iloc[np.tile(short.index, 300)]) == f"{header}\n{body * 300}"


@pytest.mark.parametrize("rows", [3, 40_000])
@pytest.mark.parametrize("kind", ["str", "category", "object"])
def test_only_a_csv_with_text_beyond_ascii_has_a_byte_order_mark(tmp_path, rows, kind):
    names = pd.Series([None, *["007"] * rows, "Zürich"], dtype=kind)
    table = pd.DataFrame({"name, first": names, "value": 1.5})
    plain = table[:-1]
    assert as_bytes(plain) == plain.to_csv(index=False, lineterminator="\n").encode("ascii")
    for accented in (table, plain.rename(columns={"value": "décès"})):
        text = accented.to_csv(index=False, lineterminator="\n")
        assert (as_bytes(accented), csv_text(accented)) == (codecs.BOM_UTF8 + text.encode(), text)
    for content in (table, csv_text(table)):  # an earlier release wrote no mark
        write(tmp_path / "a.csv", content)
        found = read_csv(tmp_path / "a.csv", ["name, first"])["name, first"]
        assert list(found[-2:]) == ["007", "Zürich"]


def test_a_table_of_many_blocks_keeps_its_order():
    random = np.random.default_rng(1)
    table = pd.DataFrame({"row": range(70_000), "value": random.lognormal(0, 12, 70_000)})
    assert csv_text(table) == table.to_csv(index=False, lineterminator="\n")


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
        lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner),
        max_leaves=8,
    )
)
def test_json_is_strict_and_otherwise_exact(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    write(path, [content, np.array([[1.5, np.nan], [1e308, 1e308]])])
    wanted = json.loads(json.dumps(content), parse_constant=lambda name: None)
    found = json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert found == [wanted, [[1.5, None], [1e308, 1e308]]]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "a.txt", "old")
    with pytest.raises(OSError), replacing(tmp_path / "a.txt") as partial:
        partial.write_text("ha")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
