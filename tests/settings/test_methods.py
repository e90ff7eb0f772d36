"""A method of graduation is one entry: its refusals follow from it, and a new one needs no more."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad import InputError
from frailgrad.compare.changes import compare
from frailgrad.fitting import Fit
from frailgrad.models import Table
from frailgrad.settings.methods import METHODS, Feature, Method
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study

ASKED = {
    "trend": {"trend": True},
    "select_period": {"select_period": 2},
    "covariate_effect": {"covariates": "x", "covariate_effect": "additive"},
    "closure": {"closure": "logistic"},
}
REFUSED = {
    "auto": {"covariate_effect"},
    "together": {"covariate_effect"},
    "aic": set(),
    "bic": set(),
    "gompertz_gamma": set(),
    "whittaker_henderson": {"select_period", "covariate_effect"},
    "table": set(ASKED),
    "scaled_table": {"trend", "select_period", "covariate_effect"},
    "shifted_table": {"trend", "select_period", "covariate_effect"},
    "tilted_table": {"covariate_effect"},
    "limited_fluctuation": {"trend", "select_period", "covariate_effect"},
    "buhlmann": {"trend", "select_period", "covariate_effect"},
}


@pytest.mark.parametrize("setting", ASKED)
@pytest.mark.parametrize("select", REFUSED)
def test_a_combination_is_accepted_or_refused_with_both_its_settings(select, setting):
    given = {"files": "a.csv", "table": "t.csv", "by": "sex", "select": select, **ASKED[setting]}
    if setting not in REFUSED[select]:
        assert validated(Study, given).select == select
        return
    with pytest.raises(InputError) as refusal:
        validated(Study, given)
    assert f"`select: {select}`" in str(refusal.value) and f"`{setting}" in str(refusal.value)


def test_every_entry_is_tried_above_and_names_functions_that_exist():
    assert {name for method in METHODS for name in method.names} < set(REFUSED)
    for method in METHODS:
        for function in filter(None, (method.fit, method.draw)):
            assert callable(resolve_name(function))


def crude_rates(candidates):
    cells = candidates.sample.cells
    fit = replace(
        Fit.unfitted("crude", candidates.sample),
        converged=True,
        n_parameters=0,
        model=Table(np.append(cells.start, cells.start[-1] + 1), cells.deaths / cells.central),
        covariance=np.diag(1 / cells.deaths),
    )
    return candidates.selecting(fit, "The crude rates stand.", [fit])


@pytest.fixture
def sixth_method():
    entry = Method(
        names=("crude",),
        fit=f"{__name__}:crude_rates",
        supports=frozenset({Feature.CLOSURE}),
        summary="`crude` takes the crude rates.",
        description="Not graduated.",
    )
    METHODS.append(entry)
    yield
    METHODS.remove(entry)


def test_a_new_method_is_an_entry_and_a_function(sixth_method, tmp_path):
    ages = np.arange(60, 100)
    deaths = np.random.default_rng(1).poisson(0.5 * np.exp(0.1 * ages))
    data = pd.DataFrame({"age": ages, "deaths": deaths, "central_exposure": 10_000})
    book = pd.DataFrame({"age": [65], "amount": 10, "product": "annuity_due"})
    settings = {"select": "crude", "baselines": "gompertz", "frailties": "none", "closing_age": 99}
    results = frailgrad.run(data, **settings, valuation_ages=65, portfolio=book)

    alive = np.exp(-np.cumsum([0, *deaths[5:-1] / 10_000]))
    annuity = results.epv.set_index("product").loc["annuity_due"]
    assert annuity["lower"] < annuity["value"] == approx(alive @ 1.05 ** -np.arange(35))
    assert results.liabilities["value"].item() == approx(10 * annuity["value"])
    page = (results.save(tmp_path) / "report.html").read_text("utf-8")
    assert "The crude rates stand." in page and "Not graduated." in page
    assert "crude on all the new experience: A/E 100.0%" in compare(results, results)[-1].lines[0]
    with pytest.raises(InputError, match="`trend` is fitted, and `select: crude` fits no such"):
        frailgrad.run(data, **settings, trend=True)
