import numpy as np
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import read_experience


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
        (["age,deaths (per 1000),exposure", "60,1,9"], "is a rate"),
        (["age,deaths,exposure (amounts)", "60,1,9"], "no column for: exposure"),
        (["age,qx (monthly),exposure", "60,0.001,900"], "less than a year"),
        (["age,deaths,exposure,unit", "60,1,9,thousands"], "'unit' is not used"),
        (["age,deaths,exposure,unit", "60,1,9,1000"], "'unit' is not used"),
        (["age nearest,deaths,exposure", "60,1,9"], "`age_basis`"),
        (["age,q,exposure", "60,8.1,900", "61,9.2,900", "62,9.9,900"], "`rates_per`"),
        (["age,deaths,initial_exposure", "60,10,9"], "more deaths than initial exposure"),
    ],
)
def test_grouped_data_that_would_mislead_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_the_codes_of_business_units_are_no_scale(read):
    experience = read("age,deaths,exposure,unit", "60,1,90,1000", "60,2,80,2000")
    assert experience.cells().central.sum() == 170


def test_a_closed_cohort_read_as_central_draws_warnings(read):
    warnings = str(read("age,deaths,exposure", "60,1,6", "61,2,5", "62,3,3"))
    assert "set `exposure_type` to initial" in warnings
    assert "Every life in the sample dies" in warnings


@pytest.mark.parametrize(
    "lines",
    [
        ("age,deaths,exposure", "60-65,10,1000", "65-75,20,900", "75+,50,500"),
        ("age_from,age_to,deaths,exposure", "60,64,10,1000", "65,74,20,900", "75,999,50,500"),
        ("age_from,age_to,deaths,exposure", "60,65,10,1000", "65,75,20,900", "75,,50,500"),
        ("Age,AgeInt,deaths,exposure", "60,5,10,1000", "65,10,20,900", "75,NA,50,500"),
        ("AgeGrp,AgeGrpSpan,deaths,exposure", "60,5,10,1000", "65,10,20,900", "75,-1,50,500"),
        ("age,deaths,exposure", '"[60,65)",10,1000', '"[65,75)",20,900', '"[75,Inf)",50,500'),
        ("age next birthday,deaths,exposure", "61-65,10,1000", "66-75,20,900", "76+,50,500"),
    ],
)
def test_each_way_to_write_bands(read, lines):
    table = read(*lines).exposure
    assert table[["age", "width"]].to_numpy().tolist() == [[60, 5], [65, 10], [75, np.inf]]


def test_single_ages_that_turn_into_bands_are_asked_about_but_gaps_are_not(read):
    header = "age,deaths,exposure"
    with pytest.raises(InputError, match="`band_width`"):
        read(header, *(f"{age},1,100" for age in (*range(60, 86), 90, 95)))
    assert read(header, *(f"{age},1,100" for age in (18, 21, 22, 23, 30))).cells().width.max() == 1


def test_q_in_a_band_is_for_the_whole_band_unless_said_otherwise(read):
    whole, yearly = 1000 * -np.log(0.9) / 5, 1000 * 0.1 / 0.95
    study = read("age,qx,exposure", "60-64,0.1,1000")
    assert (study.cells().deaths, "`band_rates`" in str(study)) == (approx(whole), True)
    assert read("age,annual qx,exposure", "60-64,0.1,1000").cells().deaths == approx(yearly)
    study = read("age,qx,exposure", "60-64,0.1,1000", band_rates="yearly")
    assert study.cells().deaths == approx(yearly)


def test_an_open_band_with_only_q_gives_no_deaths(read, totals):
    study = read("age,nqx,exposure", "70-74,0.2,1000", "75+,1,4000")
    assert totals(study) == approx((-200 * np.log(0.8), 1000))
    assert "gives no rate" in str(study)


def test_the_exposure_table_reads_back_as_lives_who_start_each_band(read):
    first = read("age,deaths,exposure", "60-64,70,5000", "65-69,90,3000").exposure
    rows = [f"{r.age},{r.width},{r.deaths},{r.initial_exposure}" for r in first.itertuples()]
    again = read("age,width,deaths,initial_exposure", *rows, band_rates="band")
    assert again.cells().central == approx([5000, 3000])


def test_a_lightly_dying_initial_exposure_in_bands_stays_a_sum_over_ages(read):
    study = read("age,deaths,initial_exposure", "60-64,50,5000", "65-69,60,3000")
    assert (study.cells().central, "`band_rates`" in str(study)) == (approx([4975, 2970]), True)


@pytest.mark.parametrize("durations", [(0, 1), (1, 2)])
def test_the_age_follows_from_issue_age_and_duration(read, by_age, durations):
    rows = [f"60,{duration},1,100" for duration in durations]
    assert by_age(read("issue age,duration,deaths,exposure", *rows)) == {60: 100, 61: 100}


def test_industry_data_keeps_its_amounts_and_splits_by_duration(cases):
    study = read_experience(cases / "ilec/i.csv", by="duration", exposure_type="initial")
    table = study.exposure.groupby("duration")[["deaths_amount", "initial_exposure_amount"]].sum()
    assert table.to_numpy().tolist() == [[1e6, 190e6], [0.9e6, 95e6]]
    assert study.exposure["crude_q"].iloc[0] == 8 / 1000
