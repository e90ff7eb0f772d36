"""Laws, tables and bases refuse what a caller should not give, but not what a search reaches."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad import InputError
from frailgrad.experience import Cells
from frailgrad.fitting import Fit, fit
from frailgrad.models import (
    BASELINES,
    FRAILTIES,
    NON_NEGATIVE,
    POSITIVE,
    Baseline,
    Basis,
    Crude,
    Domain,
    Improvement,
    JointModel,
    Model,
    Rated,
    Table,
    parameter,
    select_table,
)
from frailgrad.models.baselines import Gompertz, Makeham, StandardTable, gm
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.effects import Effects
from frailgrad.models.frailties import Binomial, Gamma

NAN, INF = math.nan, math.inf
LAW = Gompertz(3e-5, 0.1)
MODEL = Model(LAW)
RATED = Model(LAW, effects=Effects({"smoker": 0.7}))
TABLE = Table.from_q([60, 61, 62], [0.1, 0.2, 1])
CRUDE = Crude(age=75, rate=0.04, slope=0.1, youngest=50, standard=TABLE)
BUILT_IN = [
    *(family.starts(CRUDE)[0] for family in [*BASELINES.values(), gm(2, 3)]),
    *(family.starts()[0] for family in [*FRAILTIES.values(), CorrelatedGamma]),
]
ULTIMATE = pd.DataFrame({"age": [60, 61], "qx": [0.1, 0.2]})
SELECT = pd.DataFrame({"issue_age": [60], "duration": [0], "qx": [0.05]})
SCALE = pd.DataFrame({"age": [60, 61], "rate": [0.01, 0.02]})


@pytest.mark.parametrize("law", BUILT_IN, ids=lambda law: law.name)
def test_every_parameter_of_every_law_is_checked(law):
    assert type(law)(**vars(law)) == law
    for name, domain in law.domains().items():
        for bad in (NAN, INF, "0.1", None, True, domain.lower - 0.01, domain.upper + 0.01):
            with pytest.raises(InputError, match=f"`{name}` is"):
                type(law)(**vars(law) | {name: bad})


@pytest.mark.parametrize("law", BUILT_IN[: len(BASELINES) + 1], ids=lambda law: law.name)
@pytest.mark.parametrize("value", [0.0, INF, NAN])
def test_a_search_may_take_a_law_anywhere(law, value):
    reached = Model(law, Gamma(0.1)).with_values(dict.fromkeys(law.domains(), np.float64(value)))
    with np.errstate(all="ignore"):
        reached.hazard([60.5]), reached.survival([61], 60), reached.centring(70)
    with pytest.raises(InputError):
        Gompertz(value, 0.1)


def test_a_failed_fit_is_rebuilt_with_the_point_that_it_reached():
    model = Model(LAW, Gamma(0.1)).with_values({"alpha": 0.0, "variance": INF})
    failed = Fit(name="x", likelihood="lives", observations=1, converged=False, model=model)
    rebuilt = Fit.from_json(failed.to_json()).model
    assert rebuilt.values() == {"alpha": 0, "beta": 0.1, "variance": INF}


@dataclass(frozen=True)
class Bump(Baseline):
    """A user's law, made of a built-in one that may vanish. Its first start is out of bounds."""

    name = "bump"
    level: float = parameter(POSITIVE)
    extra: float = parameter(NON_NEGATIVE)

    def log_hazard(self, age):
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(self.level), Gompertz(self.extra, 0.1).log_hazard(age))

    def cumulative_hazard(self, age):
        return self.level * age + Gompertz(self.extra, 0.1).cumulative_hazard(age)

    @classmethod
    def starts(cls, crude):
        return [cls(-1.0, 1e-6), cls(crude.rate, 1e-6)]


def test_a_law_of_ones_own_is_checked_but_not_the_laws_that_it_makes(monkeypatch):
    with pytest.raises(InputError, match=r"`level` is -1\. Bump needs a number that is above 0"):
        Bump(-1, 0)
    monkeypatch.setitem(BASELINES, "bump", Bump)
    fitted = fit(Cells.of([60, 61, 62], [30, 20, 10], [1000] * 3), "bump")
    assert fitted.estimates == approx({"level": 0.02, "extra": 0})
    assert fitted.mortality().q(70) == approx(1 - math.exp(-0.02))


def test_draws_may_be_lists_and_may_have_failed():
    hazards = Model(Gompertz([[1e-3], [NAN]], 0)).hazard([60])
    assert hazards.ravel() == approx([1e-3, NAN], nan_ok=True)


def test_tables_and_scales_take_lists_ranges_and_series():
    qx = pd.Series([0.1, 0.2], index=[7, 3], dtype="Float64")
    assert Table.from_q(range(60, 62), qx).survival(62, 60) == approx(0.9 * 0.8)
    assert Table([60, 61, 62], (1, INF)).q([60, 61]) == approx([1 - math.exp(-1), 1])
    basis = Basis(TABLE, 2021, Improvement([[0.5]]), base_year=2020)
    assert basis.q(60) == approx(0.05)
    selected = Basis(select_table(ULTIMATE.convert_dtypes(), SELECT.convert_dtypes()))
    assert selected.for_life_aged(60).q([60, 61]) == approx([0.05, 0.2])


REFUSED = [
    (lambda: Gompertz(0, 0.1), "`alpha` is 0. Gompertz needs a number that is above 0"),
    (lambda: Makeham(1e-5, 0.1, -1e-4), "`c` is -0.0001.*at least 0"),
    (lambda: Gamma(np.array([[0.1], [-0.1]])), r"`variance` has -0.1 at position \(1, 0\)"),
    (lambda: Binomial(0.1, 2.5), "`trials` must be a whole number"),
    (lambda: Binomial(0.1, 0), "`trials`.*1 or more"),
    (lambda: StandardTable(MODEL, 1), "`table` must be a `Table`"),
    (lambda: gm(1.5, 2), "not available"),
    (lambda: Domain(1, 0), "must be below `upper`"),
    (lambda: Domain(0, 1, 0.5), "`boundary` must be `lower` or `upper`"),
    (lambda: parameter((0, 1)), "must be a `Domain`"),
    (lambda: Crude("75", 0.04, 0.1, 50), "`age` must be a number"),
    (lambda: Model("gompertz"), "`baseline` must be a law with its parameters"),
    (lambda: Model(Gompertz), "not the class Gompertz"),
    (lambda: Model(LAW, 0.2), "`frailty` must be a frailty"),
    (lambda: Model(LAW, effects={"smoker": 0.7}), "`effects`"),
    (lambda: Model(LAW, timing=2020), "`timing`"),
    (lambda: Model(LAW, covariates={"smoker": 1}), "no covariate 'smoker'"),
    (lambda: RATED.given({"smoker": "yes"}), r"`covariates\['smoker'\]` is 'yes'"),
    (lambda: RATED.given({"smoker": NAN}), r"`covariates\['smoker'\]` is NaN"),
    (lambda: Effects({"smoker": NAN}), "`smoker` is NaN"),
    (lambda: JointModel(MODEL, LAW), "`first` must be a law"),
    (lambda: JointModel(LAW, LAW, "gamma"), "`frailty` must be a frailty"),
    (lambda: JointModel(LAW, LAW, labels=("a", "a")), "two different labels"),
    (lambda: JointModel(LAW, LAW, margins_kept="no"), "`margins_kept` must be True or False"),
    (lambda: JointModel(LAW, LAW).margin(-1), "`life` is 0 for the first life or 1"),
    (lambda: Table.from_q([60, 61], [0.5, 12.5]), "`qx` has 12.5 at position 1.*per thousand"),
    (lambda: Table.from_q([60, 61], [-0.1, 0.1]), "`qx` has -0.1 at position 0"),
    (lambda: Table.from_q([60, 61], [0.1, NAN]), "`qx` has NaN at position 1"),
    (lambda: Table.from_q([60, 61], [0.1]), "there are 2 `ages`"),
    (lambda: Table.from_q([], []), "one age or more"),
    (lambda: Table.from_q([60, 65], [0.1, 0.2]), "`ages` has 65 at position 1.*consecutive"),
    (lambda: Table([60, 61], [0.1, 0.2]), "one edge more"),
    (lambda: Table([60, 62, 61], [0.1, 0.2]), "`edges` has 61 at position 2"),
    (lambda: Table([60, 61], [-0.1]), "`force` has -0.1 at position 0"),
    (lambda: select_table((ULTIMATE, [])), "`ultimate` must be the frame of rates"),
    (lambda: select_table(ULTIMATE[["age"]]), "no column 'qx'"),
    (lambda: select_table(pd.concat([ULTIMATE] * 2)), "has 60 at position 2.*one sex"),
    (lambda: select_table(ULTIMATE, pd.concat([SELECT] * 2)), "has 60 at position 1.*one sex"),
    (lambda: select_table(ULTIMATE, SELECT.assign(qx=5)), "has 5 at position 0"),
    (lambda: select_table(ULTIMATE, SELECT.assign(duration=-1)), "has -1 at position 0"),
    (lambda: Improvement.flat(1.5), "`rate` is 1.5.*0.015 for 1.5%"),
    (lambda: Improvement.flat(0.5), "`rate` is 0.5"),
    (lambda: Improvement.flat(-1.5), "`rate` is -1.5"),
    (lambda: Improvement.flat("1.5%"), "`rate` must be a finite number"),
    (lambda: Improvement([[0.01, 1.5]]), r"`rates` has 1.5 at position \(0, 1\)"),
    (lambda: Improvement([[NAN]]), "`rates` has NaN"),
    (lambda: Improvement([0.01, 0.02]), "a row for each year"),
    (lambda: Improvement([[0.01]], NAN), "`first_year`"),
    (lambda: Improvement.of(SCALE.assign(rate=0.985)), "has 0.985 at position 0"),
    (lambda: Improvement.of(SCALE.assign(age=[60, 60.5])), "has 60.5 at position 1"),
    (lambda: Improvement.of(SCALE.assign(rate=NAN)), "has no rates"),
    (lambda: Basis(TABLE, 2025, 0.015, 2020), r"`Improvement.flat\(0.015\)`, not 0.015"),
    (lambda: Basis(TABLE, 2025, "fited"), "`improvement` must be 'fitted' or a scale"),
    (lambda: Basis(TABLE, NAN), "`year` must be a finite number"),
    (lambda: Basis(TABLE, duration=-1), "`duration` must be a number of 0 or more"),
    (lambda: Basis(TABLE, cohort="no"), "`cohort` must be True or False"),
    (lambda: Rated(TABLE, INF), "`multiple` must be a finite number"),
    (lambda: Rated(TABLE, "150%"), "`multiple` must be a finite number"),
    (lambda: Rated(TABLE, age_shift=NAN), "`age_shift` must be a finite number"),
]


@pytest.mark.parametrize(("make", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
