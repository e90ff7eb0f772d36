import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailgrad.files import read_csv, replacing, write

TEXT = st.text(alphabet="=+-@' \t\n\",NA07é", max_size=5)


@given(st.lists(st.tuples(TEXT, st.floats(allow_nan=False)), min_size=1, max_size=5))
def test_text_and_floats_come_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write(path, pd.DataFrame(rows, columns=["=name", "value"]))
    assert list(read_csv(path, ["=name"]).itertuples(index=False, name=None)) == rows


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "a.txt", "old")
    with pytest.raises(OSError), replacing(tmp_path / "a.txt") as partial:
        partial.write_text("ha")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
