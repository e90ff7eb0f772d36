"""Whatever takes a mortality takes a fit."""

import inspect
import math
import re

import numpy as np
import pandas as pd
import pytest

from frailgrad import InputError
from frailgrad.experience import Cells
from frailgrad.fitting import Fit, fit
from frailgrad.models import JointModel, Model, Mortality, Table
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.valuation import Couple, Status, Valuation, annuity, epv_table, life
from tools.describe_api import PACKAGES, public

LAW = Gompertz(3e-5, 0.1)
AGES = np.arange(60, 80)
SETTINGS = Valuation(products="whole_life_assurance", valuation_ages=65, opening_age=100)
MODELS = {"Mortality": Model(LAW), "JointModel": JointModel(LAW, LAW, Gamma(0.2))}
OTHER_ARGUMENTS = {
    "age": 65,
    "ages": [(65, 62)],
    "cells": Cells.of(AGES, AGES - 45, [1000] * 20),
    "couples": 20,
    "epvs": epv_table(Model(LAW), SETTINGS),
    "lives": 50,
    "reference": "one",
}


def public_calls():
    for package in PACKAGES:
        for name, thing in public(package).items():
            if not (isinstance(thing, type) and issubclass(thing, Exception)):
                yield name, thing
            for own, member in vars(thing).items() if isinstance(thing, type) else ():
                if isinstance(member, classmethod) and own[0] != "_":
                    yield f"{name}.{own}", getattr(thing, own)


def takers():
    """Each public argument that is annotated as a mortality. Draws are no fit."""
    for name, call in public_calls():
        for argument in inspect.signature(call).parameters.values():
            kind = re.search(r"\b(Mortality|JointModel)(OrFit)?\b", str(argument.annotation))
            if kind and argument.name != "draws":
                yield pytest.param(call, argument, MODELS[kind[1]], id=f"{name}-{argument.name}")


def fit_of(model, converged=True):
    return Fit(
        name="law",
        likelihood="poisson",
        observations=20,
        converged=converged,
        n_parameters=0,
        model=model,
    )


def outcome(call, argument, given):
    """What the call gives, in a form that can be compared."""
    arguments = {}
    for name, other in inspect.signature(call).parameters.items():
        if name == argument.name:
            by_name = str(argument.annotation).startswith("Mapping")
            arguments[name] = {"one": given} if by_name else given
        elif name == "settings" and "Valuation" in str(other.annotation):
            arguments[name] = SETTINGS
        elif name == "ages" and str(other.annotation).startswith("tuple"):
            arguments[name] = 65, 62
        elif other.default is other.empty:
            arguments[name] = MODELS["JointModel"] if name == "model" else OTHER_ARGUMENTS[name]
    result = call(**arguments)
    if isinstance(result, Couple | Status):
        return annuity(getattr(result, "both", result), 0.05)
    if isinstance(result, Mortality):
        return result.q(70)
    return result.to_csv() if isinstance(result, pd.DataFrame) else repr(result)


def test_the_walk_finds_the_functions_classes_and_class_methods():
    found = {taker.id for taker in takers()}
    assert found >= {
        *("life-mortality", "audit_mortality-mortality", "price_comparison-models"),
        *("Basis-graduation", "Rated-standard", "Couple.aged-model", "couple_epv_table-separate"),
    }


@pytest.mark.parametrize(("call", "argument", "model"), list(takers()))
def test_a_fit_stands_for_its_mortality_and_nothing_else_does(call, argument, model):
    assert outcome(call, argument, fit_of(model)) == outcome(call, argument, model)
    with pytest.raises(InputError, match="law did not converge, so it has no mortality"):
        outcome(call, argument, fit_of(model, converged=False))
    other_kind = next(other for other in MODELS.values() if other is not model)
    for wrong in (LAW, "law", Fit, pd.DataFrame({"mortality": [0.1]}), fit_of(other_kind)):
        with pytest.raises(InputError, match=f"`{argument.name}.* or a `Fit` of one"):
            outcome(call, argument, wrong)


def test_a_real_fit_is_valued_at_its_estimate():
    fitted = fit(Cells.of([60, 61], [30, 10], [1000, 1000]), "exponential")
    v = math.exp(-0.02) / 1.05
    assert annuity(life(fitted, 65), 0.05, term=10) == pytest.approx((1 - v**10) / (1 - v))


def test_a_fit_is_no_draws():
    fitted = fit_of(Model(LAW))
    with pytest.raises(InputError, match=r"`draws`.*fit\.draws\(1000"):
        epv_table(fitted, draws=fitted)


def test_a_fitted_table_serves_as_a_standard_table():
    standard = fit_of(Table([60, 61, 62], [0.01, 0.03]))
    fitted = fit(Cells.of([60, 61], [30, 30], [1000, 1000]), "standard_table", table=standard)
    assert fitted.estimates["ratio"] == pytest.approx(60 / 40)
