import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting import expected_deaths, fit
from frailgrad.fitting.search.coordinates import Coordinates, Objective
from frailgrad.models import Model, Table
from frailgrad.models.baselines import (
    GeneralizedExponential,
    Gompertz,
    Makeham,
    StandardTable,
    Weibull,
)
from frailgrad.models.frailties import Gamma, InverseGaussian, PositiveStable
from frailgrad.models.model import Effects
from frailgrad.samples.kinds import sample_of

MODEL = Model(Gompertz(5e-5, 0.1), Gamma(0.3))
AGE, DEATHS, EXPOSURE = np.array([70, 71, 72]), np.array([40, 0, 55]), np.array([900, 10, 1000])


def test_poisson_is_the_poisson_mass():
    cells = Cells.of(AGE, DEATHS, EXPOSURE)
    mean = EXPOSURE * MODEL.hazard(AGE + 0.5)
    assert expected_deaths(MODEL, cells) == pytest.approx(mean)
    assert sample_of(cells)(MODEL) == pytest.approx(stats.poisson.logpmf(DEATHS, mean).sum())


def test_binomial_is_the_binomial_mass():
    cells = Cells.of(AGE, DEATHS, EXPOSURE, "initial")
    assert expected_deaths(MODEL, cells) == pytest.approx(EXPOSURE * MODEL.q(AGE))
    mass = stats.binom.logpmf(DEATHS, EXPOSURE, MODEL.q(AGE))
    assert sample_of(cells)(MODEL) == pytest.approx(mass.sum())


def test_wide_bands_of_a_life_table_give_back_its_law():
    law, start = Model(Gompertz(5e-5, 0.1)), np.arange(40.0, 100, 10)
    deaths = 1e6 * (law.survival(start) - law.survival(start + 10))
    lived = 1e6 * np.array([integrate.quad(law.survival, x, x + 10)[0] for x in start])
    cells = Cells(start, start, np.full(6, 10.0), deaths, lived, lived)
    assert expected_deaths(law, cells) == pytest.approx(deaths)
    assert fit(cells, "gompertz").estimates == pytest.approx(law.values(), rel=1e-5)


def test_lives_are_densities_conditioned_on_entry():
    lives = Lives(np.array([0, 60.0]), np.array([71.5, 80]), np.array([True, False]))
    law = stats.weibull_min(8, scale=80)
    expected = law.logpdf(71.5) + law.logsf(80) - law.logsf(60)
    assert sample_of(lives)(Model(Weibull(80.0**-8, 8))) == pytest.approx(expected)


def test_a_cluster_is_an_integral_over_the_frailty_of_those_who_reached_entry():
    entry, exit = np.array([60.0, 70, 65, 80]), np.array([75.0, 72, 90, 85])
    died, x = np.array([True, True, False, True]), np.array([0.0, 1, 1, 0.5])
    cluster = np.array([7, 2, 7, 7])
    density, risk = stats.invgauss(0.4, scale=1 / 0.4).pdf, 5e-5 * np.exp(0.3 * x)

    def mixed(rows, ages, deaths):
        load = np.sum((risk * np.expm1(0.1 * ages) / 0.1)[rows])
        return integrate.quad(lambda z: z**deaths * math.exp(-z * load) * density(z), 0, 80)[0]

    expected = np.sum((np.log(risk) + 0.1 * exit)[died]) + sum(
        math.log(mixed(rows, exit, died[rows].sum()) / mixed(rows, entry, 0))
        for rows in (cluster == 2, cluster == 7)
    )
    model = Model(Gompertz(5e-5, 0.1), InverseGaussian(0.4), Effects({"x": 0.3}))
    shared = sample_of(Lives(entry, exit, died, {"x": x}, cluster))
    assert shared(model) == pytest.approx(expected, abs=1e-7)


def test_spells_of_one_life_are_not_taken_for_a_cluster():
    entry, life = np.tile([60.0, 64.2], 10), np.repeat(np.arange(10), 2)
    with pytest.raises(InputError, match="spells of one life"):
        fit(Lives(entry, entry + 4.2, entry > 60, cluster=life), "gompertz")


@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        Model(Weibull(0.01, 0.6), InverseGaussian(2.0)),
        Model(Makeham(1e-5, 0.12, 0.001), PositiveStable(0.6)),
        Model(GeneralizedExponential(0.18, 50.0)),
        Model(StandardTable(Table.from_q(range(120), np.geomspace(1e-3, 0.5, 120)), 1.2), Gamma(1)),
    ],
    ids=lambda model: model.name,
)
@pytest.mark.parametrize("form", ["late entry", "from birth", "whole ages", "factor"])
def test_the_condensed_sum_equals_the_exact_one(gamma_gompertz_lives, model, form):
    lives = gamma_gompertz_lives(20_000, seed=1, alpha=3e-4, ages=(0, 95), years=20)
    lives = {
        "late entry": lives,
        "from birth": replace(lives, entry=0 * lives.entry),
        "whole ages": replace(lives, entry=np.floor(lives.entry), exit=np.ceil(lives.exit)),
        "factor": replace(lives, covariates={"x": np.arange(20_000) % 3}),
    }[form]
    model = replace(model, effects=Effects(dict.fromkeys(lives.covariates, 0.2)))
    *_, fine, exact = sample_of(lives).versions(model)
    assert fine.size < exact.size / 2
    assert fine(model) == pytest.approx(exact(model), rel=1e-10)


def test_a_law_too_steep_for_coarse_panels_is_still_fitted_exactly():
    rng = np.random.default_rng(2)
    death = 80 * rng.weibull(150, 3000)
    lives = Lives(rng.uniform(1, 60, 3000), death, np.ones(3000, bool))
    result = fit(lives, "log_logistic")
    shape, _, scale = stats.fisk.fit(death, 200, floc=0, scale=80)
    assert result.estimates == pytest.approx({"alpha": scale, "beta": shape}, rel=1e-4)
    assert result.loglik == pytest.approx(stats.fisk.logpdf(death, shape, 0, scale).sum(), abs=1e-4)


def test_coordinates_invert_and_know_their_jacobian(gamma_gompertz_lives):
    lives = replace(gamma_gompertz_lives(200, seed=3), covariates={"x": np.arange(200.0)})
    model = Model(Weibull(1e-15, 7.9), PositiveStable(0.7), Effects({"x": 0.001}))
    likelihood = sample_of(lives)
    coordinates = Coordinates(model, likelihood.outline)
    point, h = coordinates.point(model), 1e-6
    assert coordinates.values(point) == pytest.approx(model.values(), rel=1e-12, abs=0)
    assert Objective(likelihood, coordinates)(point) == pytest.approx(likelihood(model))
    up, down = (np.hstack([*coordinates.values(point + s * np.eye(4)).values()]) for s in (h, -h))
    expected = np.linalg.slogdet((up - down) / (2 * h))[1]
    assert coordinates.log_jacobian(point[None]) == pytest.approx([expected], abs=1e-6)


def test_expected_deaths_of_lives_add_up_within_each_level(gamma_gompertz_lives):
    smoker = np.arange(3000) % 2
    lives = gamma_gompertz_lives(3000, seed=4, variance=0, risk=1.0 + smoker)
    model = fit(replace(lives, covariates={"smoker": smoker}), "gompertz").mortality()
    for rows in (smoker == 0, smoker == 1):
        part = Lives(
            lives.entry[rows], lives.exit[rows], lives.died[rows], {"smoker": smoker[rows]}
        )
        expected = sample_of(part).expected(model)
        assert expected.sum() == pytest.approx(part.died.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("sample", "kind", "message"),
    [
        (Cells.of(AGE, 0 * DEATHS, EXPOSURE), "auto", "no deaths"),
        (Lives(AGE, AGE + 1, AGE < 0), "auto", "no deaths"),
        (Lives(AGE[:0], AGE[:0], AGE[:0]), "auto", "no deaths"),
        (Cells.of(AGE, DEATHS, 0 * EXPOSURE), "auto", "Age 70 has deaths but no exposure"),
        (Cells.of(AGE, DEATHS, DEATHS / 4), "binomial", "likelihood: poisson"),
        (Cells.of(AGE, DEATHS, EXPOSURE), "lives", "needs individual records"),
        (Lives(AGE, AGE + 1, AGE > 0), "poisson", "deaths and exposure by age"),
    ],
)
def test_a_sample_that_cannot_be_fitted_gets_a_plain_message(sample, kind, message):
    with pytest.raises(InputError, match=message):
        fit(sample, "gompertz", likelihood=kind)
