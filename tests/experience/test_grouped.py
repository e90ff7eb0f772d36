import numpy as np
import pytest
from pytest import approx

from frailgrad.errors import InputError


def test_a_band_has_the_q_of_its_whole_width(read):
    study = read("age,deaths,exposure", "90 to 94,100,1000", "95–99,6045,10000", "100+,9,10")
    table = study.exposure
    assert table["width"].tolist() == [5, 5, np.inf]
    assert table["crude_q"][1] == approx(0.9513, abs=5e-5)
    assert table["q_lower"][1] < table["crude_q"][1] < table["q_upper"][1] < 1
    assert study.cells().middle.tolist() == [92.5, 97.5]
    assert "shown but not fitted" in str(study)


def test_ages_in_steps_of_five_may_be_bands(read):
    lines = ["age,deaths,exposure", *(f"{age},1,100" for age in (0, 1, 5, 10, 15, 20))]
    with pytest.raises(InputError, match="`band_width`"):
        read(*lines)
    assert read(*lines, band_width=5).cells().width.tolist() == [1, 4, 5, 5, 5, 5]
    assert read(*lines, band_width=5, ages=(5, 17)).cells().age.tolist() == [5, 10]


def test_ex_may_be_central_or_initial(read):
    lines = "x,dx,Ex", "60,10,100"
    with pytest.raises(InputError, match="`exposure_type`"):
        read(*lines)
    for basis, central, initial in (("central", 100, 105), ("initial", 95, 100)):
        cells = read(*lines, exposure_type=basis).cells()
        assert (cells.basis, cells.central, cells.initial) == (basis, central, initial)


@pytest.mark.parametrize(
    "lines",
    [
        ("age,crude_q,initial_exposure", "60,0.1,100"),
        ("age,crude q (per mille),exposure", "60,100,95"),
        ("age,qx,exposure", "60,10%,95"),
        ("age,mx,exposure", "60,0.1,100"),
    ],
)
def test_deaths_follow_from_rates(read, lines):
    assert read(*lines).cells().deaths == [10]


def test_years_are_selected_and_added(read, by_age):
    rows = [f"{year},60,1,{year - 2000}" for year in (2010, 2011, 2012)]
    study = read("year,age,deaths,exposure", *rows, period=("2011-01-01", "2012-12-31"))
    assert by_age(study) == {60: 23}
    assert study.exposure_by_year["year"].tolist() == [2011, 2012]
    assert study.lives() is None


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["age,deaths,exposure", "60-64,1,9", "62,1,9"], "overlap at age 62"),
        (["age,deaths,exposure,sex", "60,1,9,M", "60,1,8,F", "60,2,17,u"], "count everyone twice"),
        (["age,deaths,exposure (000s)", "60,1,9"], "must be in years"),
        (["age nearest,deaths,exposure", "60,1,9"], "`age_basis`"),
        (["age,q,exposure", "60,8.1,900", "61,9.2,900", "62,9.9,900"], "`rates_per`"),
        (["age,deaths,initial_exposure", "60,10,9"], "more deaths than initial exposure"),
    ],
)
def test_grouped_data_that_would_mislead_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_a_closed_cohort_read_as_central_draws_warnings(read):
    warnings = str(read("age,deaths,exposure", "60,1,6", "61,2,5", "62,3,3"))
    assert "set `exposure_type` to initial" in warnings
    assert "Every life in the sample dies" in warnings
