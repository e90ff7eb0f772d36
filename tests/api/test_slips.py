"""The slips that are made in a notebook get a plain message, and never a plausible number."""

import numpy as np
import pandas as pd
import pytest

from frailgrad import InputError
from frailgrad.experience import Cells, Lives, read_experience
from frailgrad.fitting import Fitting, fit, fit_all, select
from frailgrad.models import Basis, Improvement, Model, Rated, Table
from frailgrad.models.baselines import Gompertz
from frailgrad.valuation import Valuation, epv_table, life_table, reserve_table

AGES = np.arange(50, 100)
CELLS = Cells.of(AGES, 0.5 * np.exp(0.1 * (AGES + 0.5)), np.full(50, 10_000))
LAW = Model(Gompertz(5e-5, 0.1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([60, 65, 70], [1, 2, 3], [100] * 3), "If they start bands"),
        (([60.5, 61.5], [1, 2], [100] * 2), "from 60.5 to 61.5"),
        (([60, 61], [100] * 2, [1, 2]), "200 deaths in 3 years"),
    ],
)
def test_cells_that_are_possible_but_probably_a_slip_are_warned_of(arguments, words):
    with pytest.warns(UserWarning, match=words):
        Cells.of(*arguments)


def test_the_labels_of_a_scale_must_agree_with_how_it_is_read():
    scale = pd.DataFrame(0.01, index=[2020, 2021], columns=range(60, 64))
    assert Improvement(scale, 2020, 60).rates.shape == (2, 4)
    for arguments in ([scale], [scale.T, 2020, 60], [scale, 2020]):
        with pytest.raises(InputError, match="are labelled"):
            Improvement(*arguments)
    with pytest.raises(InputError, match="no yearly fall"):
        Improvement([[0.985]])


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda experience: experience.cells({"sex": "M"}), "Its values are male, female"),
        (lambda experience: experience.strata({"plan": 1}), "not split `by` 'plan', but by sex"),
        (lambda experience: experience.cells("male"), "must be a dict"),
        (lambda experience: fit(experience, "gompertz"), r"read_experience\(data\).cells\(\)"),
        (
            lambda experience: fit(experience.exposure, "gompertz"),
            "not an object of type DataFrame",
        ),
        (lambda experience: fit(CELLS, Gompertz), "must be a name"),
        (lambda experience: fit(CELLS, "gompertz").plot(ages=range(60, 90)), "a pair of numbers"),
    ],
)
def test_a_slip_gets_a_plain_message(deaths, slip, message):
    with pytest.raises(InputError, match=message):
        slip(read_experience(deaths, by="sex"))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda: Lives([720, 780], [750, 800], [0, 1]), "goes up to 780"),
        (lambda: Cells.of(AGES, CELLS.deaths, 365.25 * CELLS.central), "exposure is in years"),
        (lambda: Table.from_q([60, 61], [0.99, 0.98]), "chances of survival"),
        (lambda: Rated(LAW, 150), "For 150%, give 1.5"),
        (lambda: Basis(LAW, 25, Improvement.flat(0.01), 2020), "is 25, and that of the rates"),
        (lambda: Basis(LAW, 2025, Improvement(np.zeros((2, 9))), 2020), "`first_year` is 0"),
    ],
)
def test_a_value_in_another_unit_is_warned_of(slip, words):
    with pytest.warns(UserWarning, match=words):
        slip()


@pytest.mark.filterwarnings("error")
def test_the_same_values_in_the_right_units_are_not_warned_of():
    assert Lives([60, 65], [62.5, 66.7], [0, 1]).died.sum() == 1
    assert Cells.of(AGES, CELLS.deaths, CELLS.central).basis == "central"
    assert Table.from_q([110, 111], [0.9, 1]).q(110) == pytest.approx(0.9)
    basis = Basis(Rated(LAW, 1.5), 2025, Improvement(np.zeros((2, 9)), 2020), 2020)
    assert basis.hazard(60) == pytest.approx(1.5 * 5e-5 * np.exp(6))
    days = pd.DataFrame({"entry_age": [200, 300], "exit_age": [250, 400], "died": [0, 1]})
    assert read_experience(days, max_age=1000).lives().entry.max() == 300


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tabulate", [epv_table, reserve_table, life_table])
def test_draws_of_another_mortality_are_warned_of(tabulate):
    fitted = fit(CELLS, "gompertz")
    draws, settings = fitted.draws(100, 1), Valuation(valuation_ages=65, opening_age=50)

    def improved(rates):
        return Basis(rates, 2025, Improvement.flat(0.01), 2020)

    for adjusted in (improved, lambda rates: Rated(rates, 1.001)):
        assert len(tabulate(adjusted(fitted), settings, draws=adjusted(draws)))
        with pytest.warns(UserWarning) as caught:
            tabulate(adjusted(fitted), settings, draws=draws)
        assert "lack the rating or the basis" in str(caught[0].message)
    with pytest.warns(UserWarning, match="outside their own limits"):
        tabulate(Model(Gompertz(7e-5, 0.1)), settings, draws=draws)


def test_a_criterion_does_not_choose_between_fits_to_different_data():
    fits = [fit(CELLS, "gompertz"), fit(CELLS.take(AGES < 80), "weibull")]
    with pytest.raises(InputError, match="n = 50 and weibull has n = 30"):
        select(fits)


def test_a_list_of_fits_is_named_plainly_where_one_is_wanted():
    with pytest.raises(InputError, match=r"not an object of type Fits.*`select\(fits\)`"):
        Rated(fit_all(CELLS, Fitting(baselines="gompertz", frailties="none")))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": ("2015", "2024")}, "the first and the last day"),
        ({"period": 2015}, "the first and the last day"),
        ({"period": (2015.0, 2024.5)}, "the first and the last day"),
        ({"ages": range(60, 91)}, r"as in \[60, 90\]"),
    ],
)
def test_years_for_days_and_a_range_for_a_pair_get_the_right_form(run, deaths, settings, message):
    with pytest.raises(InputError, match=message):
        run(deaths, **settings)


def test_settings_take_the_values_that_a_frame_holds():
    lives = pd.DataFrame({"entry_age": 60, "exit_age": [61, 62, 64, 68], "plan": [1, 1, 2, 2]})
    flags = [True, False, True, True]
    for status, code in ((flags, 1), (np.array(flags, int), True)):
        cells = read_experience(
            lives.assign(status=status), where={"plan": np.int64(2)}, death_codes=code
        ).cells()
        assert (cells.deaths.sum(), cells.central.sum()) == (2, 12)
    read = read_experience(
        lives.assign(died=1, smoker=flags), covariates="smoker", reference_levels={"smoker": True}
    )
    assert list(read.lives().covariates["smoker_False"]) == [0, 1, 0, 0]


def test_a_categorical_of_numbers_is_a_factor(run):
    """With a constant force, each level's estimate is its deaths over its exposure."""
    lives = pd.DataFrame({"entry_age": 60, "exit_age": [70, 62, 65] * 20, "died": 1})
    lives["region"] = pd.Categorical([1, 2, 3] * 20)
    results = run(lives, covariates="region", baselines="exponential")
    estimates = results.parameters.set_index("parameter")["estimate"]
    assert list(np.exp(estimates[["region_2", "region_3"]])) == pytest.approx([5, 2], rel=1e-5)
