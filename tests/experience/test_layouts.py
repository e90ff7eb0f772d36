"""One test for each layout, each of which must give the same cells."""

import pytest

from frailgrad.errors import InputError
from frailgrad.experience import read_experience, read_select_rates, read_table

BY_SEX = [
    ["male", 60, 1, 100],
    ["male", 61, 2, 200],
    ["female", 60, 3, 300],
    ["female", 61, 4, 400],
]


def cells(study):
    return study.exposure[[*study.by, "age", "deaths", "central_exposure"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "lines",
    [
        (
            "Men,,,,Women,,",
            "age,deaths,exposure,,age,deaths,exposure",
            "60,1,100,,60,3,300",
            "61,2,200,,61,4,400",
            "Source: invented,,,,,,",
        ),
        (
            "Age,Males,,Females,",
            ",deaths,exposure,deaths,exposure",
            "60,1,100,3,300",
            "61,2,200,4,400",
        ),
        (
            "Men,,,,Women,,",
            "age,deaths,exposure,,age,deaths,exposure",
            "(years),(number),(years),,(years),(number),(years)",
            "60,1,100,,60,3,300",
            "61,2,200,,61,4,400",
        ),
    ],
)
def test_side_by_side(read, lines):
    assert cells(read(*lines, by="sex")) == BY_SEX


def test_tables_side_by_side_must_share_their_units(read):
    with pytest.raises(InputError, match="'exposure' a different unit for each sex"):
        read(
            "Men,,,,Women,,",
            "age,deaths,exposure,,age,deaths,exposure",
            ",,(years),,,,(000s)",
            "60,1,100,,60,3,0.3",
        )


def test_sex_columns(read, write):
    header = "age,deaths_m,exposure_m,Female deaths,Female exposure"
    assert cells(read(header, "60,1,100,3,300", "61,2,200,4,400", by="sex")) == BY_SEX
    path = write("age,male,female,total", "60,0.02,0.01,0.015", name="qx.csv")
    assert read_table(path)[0]["qx"].tolist() == [0.02, 0.01]
    assert read_table(path, where={"sex": "total"})[0]["qx"].tolist() == [0.015]


@pytest.mark.parametrize(
    ("deaths", "exposure"),
    [
        (("age,2018,2019", "60,1,3", "61,2,4"), ("age,2018,2019", "60,100,300", "61,200,400")),
        (("year,60,61", "2018,1,2", "2019,3,4"), (",X2019,X2018", "61,400,200", "60,300,100")),
        (
            ('"2018" "2019"', '"60" 1 3', '"61" 2 4', ""),
            ("year,age,exposure", "2018,60,100", "2018,61,200", "2019,60,300", "2019,61,400"),
        ),
    ],
)
def test_matrix(write, deaths, exposure):
    files = write(*exposure, name="uk_exposures.csv"), write(*deaths, name="ukDeaths.csv")
    years = [[{"male": "2018", "female": "2019"}[sex], *rest] for sex, *rest in BY_SEX]
    assert cells(read_experience(files, by="year")) == years


def test_a_matrix_must_say_what_it_holds(write):
    files = [write("age,2018,2019", f"60,{n},{n}", name=f"{n}.csv") for n in (1, 100)]
    with pytest.raises(InputError, match="Put 'deaths' or 'exposures' in the name"):
        read_experience(files)


@pytest.mark.parametrize(
    "lines",
    [
        ("Age x,Duration 0,Duration 1,Durations 2+", "60,.004,,", "61,,.006,", "62,,,.01"),
        ("x,q[x],q[x-1]+1,qx", "60,.004,,", "61,,.006,", "62,,,.01"),
        ("Iss. Age,1,2,Ult.,Att. Age", "60,.004,.006,.01,62"),
        ("[x],1000q[x],1000q[x]+1,1000qx+2,x+2", "60,4,6,10,62"),
        ("Age,q[x],q[x]+1,Ultimate", "60,.004,.006,.01"),
    ],
)
def test_select_columns(write, lines):
    path = write(*lines)
    assert read_table(path)[0].to_numpy().tolist() == [[62, 0.01]]
    assert read_select_rates(path).to_numpy().tolist() == [[60, 0, 0.004], [60, 1, 0.006]]


@pytest.mark.parametrize(
    ("listed", "second_issue_age", "ultimate_age"), [("issue", 60, 62), ("attained", 59, 60)]
)
def test_select_ages_says_what_a_rows_age_is(write, listed, second_issue_age, ultimate_age):
    path = write("Age,1,2,Ultimate", "60,.004,.006,.01")
    with pytest.raises(InputError, match="`select_ages`"):
        read_table(path)
    assert read_table(path, select_ages=listed)[0].to_numpy().tolist() == [[ultimate_age, 0.01]]
    select = read_select_rates(path, select_ages=listed).sort_values("duration")
    assert select.to_numpy().tolist() == [[60, 0, 0.004], [second_issue_age, 1, 0.006]]
