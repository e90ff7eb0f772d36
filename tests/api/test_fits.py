"""A fit in a notebook: how it and a list of them print, and its figure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import Cells, Lives, Strata, read_experience
from frailgrad.fitting import Fitting, fit, fit_all, fit_auto, fit_couples, whittaker_henderson
from frailgrad.models import JointModel, Rated
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.simulation import simulate_couples

AGES = np.arange(50, 100)
CELLS = Cells.of(AGES, 0.5 * np.exp(0.1 * (AGES + 0.5)), np.full(50, 10_000))


def test_a_list_of_fits_prints_a_line_for_each_with_the_best_first():
    fits = fit_all(CELLS, Fitting(baselines=["exponential", "gompertz"], frailties="none"))
    fits = fits + [fits[0].failed("A reason.")]  # noqa: RUF005
    heading, best, second, failed = repr(fits).splitlines()
    assert heading.split() == ["model", "parameters", "log-likelihood", "AIC"]
    assert best.split() == ["[1]", "gompertz", "2", f"{fits[1].loglik:.2f}", f"{fits[1].aic:.2f}"]
    assert second.split()[1] == "exponential" and failed.endswith("not converged")
    assert isinstance(fits, list) and len(repr(fits[:1]).splitlines()) == 2
    assert fits["gompertz"] is fits[1]
    assert "beta" in repr(fits[1].summary())


@pytest.mark.parametrize(
    "graduate", [lambda cells: fit(cells, "gompertz"), fit_auto, whittaker_henderson]
)
def test_a_fit_is_drawn_through_the_true_force_beside_the_crude_rates(graduate):
    [axes] = graduate(CELLS).plot(CELLS).axes
    crude, curve = axes.lines
    assert list(crude.get_ydata()) == approx(list(5e-5 * np.exp(0.1 * (AGES + 0.5))))
    ages, force = curve.get_data()
    assert (ages[0], round(ages[-1])) == (50, 100)
    assert list(force) == approx(list(5e-5 * np.exp(0.1 * ages)), rel=0.06)  # a table has steps
    assert len(axes.collections) == 1 and axes.get_yscale() == "log"


def test_fits_share_axes_and_one_that_failed_is_not_drawn():
    gompertz = fit(CELLS, "gompertz")
    figure = gompertz.plot(ages=(60, 80))
    assert fit(CELLS, "weibull").plot(ax=figure.axes[0]) is figure
    first, second = figure.axes[0].lines
    assert (
        first.get_xdata()[0] == second.get_xdata()[0] == 60
        and first.get_color() != second.get_color()
    )
    with pytest.raises(InputError, match="did not converge"):
        gompertz.failed("A reason.").plot()


def test_each_partner_of_a_couple_has_a_curve():
    truth = JointModel(Gompertz(5e-5, 0.1), Gompertz(3e-5, 0.1), Gamma(0.3), ("male", "female"))
    couples = read_experience(simulate_couples(truth, 800, years=12)).couples()
    fitted = fit_couples(couples, Fitting(baselines="gompertz", frailties="none"))[0]
    labels = [line.get_label() for line in fitted.plot().axes[0].lines]
    assert labels == ["gompertz, male", "gompertz, female"]
    men, women = fitted.plot(couples).axes[0].lines[:2]
    assert (men.get_label(), women.get_label()) == ("crude, male", "crude, female")
    wives, age = couples.second, women.get_xdata()[10] - 0.5
    lived = (np.clip(wives.exit, age, age + 1) - np.clip(wives.entry, age, age + 1)).sum()
    assert women.get_ydata()[10] == approx(np.sum(wives.died & (wives.exit // 1 == age)) / lived)


def test_crude_rates_are_moved_to_the_year_of_a_fit_with_a_trend():
    age, year = np.tile(AGES, 10), np.repeat(np.arange(2010, 2020), 50)
    deaths = 0.5 * np.exp(0.1 * (age + 0.5) - 0.03 * (year - 2019))
    strata = Strata.of(age, deaths, np.full(500, 10_000), year=year)
    fitted = fit(strata, "gompertz", trend=True)
    crude = fitted.plot(strata).axes[0].lines[0]
    assert crude.get_label() == "crude, moved to 2019 by the trend"
    assert list(crude.get_ydata()) == approx(list(5e-5 * np.exp(0.1 * (AGES + 0.5))), rel=1e-5)
    assert fitted.plot(strata.cells).axes[0].lines[0].get_label() == "crude, all years together"

    rows = {"age": age, "year": year, "deaths": deaths, "central_exposure": 10_000}
    amounts = {"deaths_amount": deaths * 250, "exposure_amount": 10_000 * 1000}
    experience = read_experience(pd.DataFrame(rows | amounts))
    fitted = fit(experience.strata(), "gompertz", trend=True, weight="amounts")
    crude = fitted.plot(experience).axes[0].lines[0].get_ydata()
    assert list(crude) == approx(list(5e-5 / 4 * np.exp(0.1 * (AGES + 0.5))), rel=1e-5)


def test_simulated_experience_says_so_when_it_is_printed_or_drawn(deaths):
    experience = read_experience(deaths)
    assert repr(experience).startswith("Experience (simulated grouped)")
    assert (
        fit(experience.cells(), "gompertz").plot(experience).axes[0].get_title() == "Simulated data"
    )


def test_a_fit_by_amounts_is_drawn_beside_crude_rates_by_amounts(deaths):
    data = deaths.assign(deaths_amount=deaths["deaths"] * 250, exposure_amount=1000 * 1000)
    experience = read_experience(data, where={"sex": "male"})
    fitted = fit(experience.strata(), "gompertz", weight="amounts")
    crude, curve = fitted.plot(experience).axes[0].lines
    assert list(crude.get_ydata()) == approx(list(5e-5 / 4 * np.exp(0.1 * (AGES + 0.5))))
    assert (crude.get_label(), curve.get_label()) == ("crude, by amounts", "gompertz, by amounts")
    assert fitted.plot(CELLS).axes[0].lines[0].get_label() == "crude, by lives"
    assert "by amounts" in repr(fitted)


def test_a_reference_life_far_from_the_data_is_warned_of_and_not_drawn():
    random = np.random.default_rng(1)
    entry, born = random.uniform(60, 90, 500), np.tile([1900.0, 1920.0], 250)
    death = np.log(np.exp(entry / 10) + random.exponential(size=500) / 5e-4) * 10
    fitted = fit(Lives(entry, death, np.ones(500), {"born": born}), "gompertz")
    with pytest.warns(UserWarning, match=r'born of 0.*fit.mortality\(\{"born": 1910\}\)'):
        rated = Rated(fitted)
    assert rated.q(5) == fitted.mortality().q(5)
    assert fitted.plot().axes[0].lines[0].get_label() == "gompertz, born = 1910"
