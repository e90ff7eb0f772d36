"""study.yaml as people write and save it."""

from datetime import date

import pytest

from frailgrad.cli.arguments import parser
from frailgrad.cli.study import study_from
from frailgrad.errors import InputError


@pytest.fixture
def read(tmp_path):
    def study(text, *flags, encoding="utf-8"):
        (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
        return study_from(parser().parse_args(["run", str(tmp_path / "study.yaml"), *flags]))

    return study


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_tabs_and_letter_case(read, tmp_path, encoding):
    text = "Files: données\\2020.csv\r\nAge Basis: nearest\r\nwhere:\r\n\tregion:\u00a0Zürich\r\n"
    study = read(text, encoding=encoding)
    assert study.files == [str(tmp_path / "données" / "2020.csv")]
    assert (study.age_basis, study.where) == ("nearest", {"region": ["Zürich"]})


def test_values_are_not_given_yamls_surprising_types(read):
    study = read(
        "files: a.csv\nwhere: {country: NO, plan: 007, smoker: [yes], rate: 1.10}\n"
        "ages: [050, 070]\nfrailty_variance: 1e-1\ninterest: 4.5%\nfrailties: none\n"
        "period: [2015-01-01, 2019-12-31]\ntable:\nbayes: yes\ndate_system: 1904\n"
    )
    assert study.where == {"country": ["NO"], "plan": ["007"], "smoker": ["yes"], "rate": ["1.10"]}
    assert (study.ages, study.frailty_variance, study.interest) == ((50, 70), 0.1, 0.045)
    assert study.period == (date(2015, 1, 1), date(2019, 12, 31))
    assert (study.frailties, study.table, study.date_system) == (["none"], None, 1904)
    assert study.bayes is not None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("files: a\n\nintrest: 0.03", "line 3: unknown setting 'intrest'. Did you mean 'interest'"),
        ("files: a\nbayes:\n  chain: 3", "line 3: setting 'bayes': unknown setting 'chain'"),
        (
            "files: a\ninterest: 0.03\ninterest: 0.04",
            "line 3: 'interest' was already set on line 2",
        ),
        ("files: a\ninterest: 0,03", "line 2: setting 'interest'"),
        ("files: a\nages: [90, 50]", "line 2: setting 'ages'"),
        ("files: a\nages: [50, 90\nby: sex", "line 3: not valid YAML"),
        ('files: "C:\\data\\a.csv"', "Windows path in single quotes"),
        ("by: sex", "setting 'files' is missing"),
        ("just words", "expected settings"),
        ("files: &a [*a]", "not valid YAML"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=r"study\.yaml") as raised:
        read(text)
    assert message in str(raised.value)


def test_flags_override_the_file(read):
    text = "files: a.csv\ninterest: 0.03\ncolumns: {died: event}"
    study = read(text, "--interest", "0.02", "--column", "entry_age=enter", "--set", "terms=[5, 6]")
    assert (study.interest, study.terms) == (0.02, [5, 6])
    assert study.columns == {"died": "event", "entry_age": "enter"}


def test_a_scale_meant_for_the_experience_does_not_reach_the_table(read):
    study = read("files: a.csv\nrates_per: 1000\nby: sex\ntable: {file: t.xlsx, sheet: q}")
    assert "rates_per" not in study.table_intake(study.table)
    assert study.table_intake(study.table)["sheet"] == "q"
    assert study.table_intake(study.table)["by"] == ["sex"]
