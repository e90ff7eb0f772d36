"""frailgrad simulate"""

import math
import sys
from argparse import Namespace
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from frailgrad.arrays import Array
from frailgrad.cli.output import print_csv
from frailgrad.errors import InputError
from frailgrad.files import write
from frailgrad.models.joint import JointModel
from frailgrad.models.laws import Baseline, Crude
from frailgrad.models.model import Model
from frailgrad.models.registry import baseline_named, frailty_named
from frailgrad.settings.base import suggestion
from frailgrad.simulation import simulate, simulate_couples
from frailgrad.simulation.schemes import simulate_scheme

# Gompertz gets round parameters. Any other law is bent to pass through the same rate and slope.
_ROUND = {"gompertz": {"alpha": 1e-5, "beta": 0.11}}
_TYPICAL = Crude(age=75, rate=0.038, slope=0.11, youngest=1)
_VARIANCE = 0.2


@dataclass(frozen=True)
class _Multiplied(Baseline):
    """Another baseline's hazard times a known factor. It is never fitted."""

    law: Baseline
    factor: float

    def log_hazard(self, age: Array) -> Array:
        return self.law.log_hazard(age) + math.log(self.factor)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.factor * self.law.cumulative_hazard(age)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return []


def main(arguments: Namespace) -> int:
    if arguments.out and Path(arguments.out).exists():
        raise InputError(f"{arguments.out} exists already. Choose another name.")
    men = _model(arguments.baseline, arguments.frailty, dict(arguments.parameter))
    if not 0 < arguments.female_ratio < math.inf:
        raise InputError("--female-ratio must be above 0.")
    women = replace(men, baseline=_Multiplied(men.baseline, arguments.female_ratio))
    try:
        first, last = map(date.fromisoformat, arguments.period)
    except ValueError:
        raise InputError("--period takes two dates, written as 2015-01-01.") from None
    common: dict[str, Any] = {"entry_ages": tuple(arguments.ages), "seed": arguments.seed}
    sexes = {"male": men, "female": women}
    if arguments.shape == "couples":
        model = JointModel(men.baseline, women.baseline, men.frailty, ("male", "female"))
        years = ((last - first).days + 1) / 365.25
        table = simulate_couples(model, arguments.lives, years=years, **common)
    elif arguments.shape == "scheme":
        table = simulate_scheme(sexes, arguments.lives, period=(first, last), **common)
    else:
        table = simulate(sexes, arguments.lives, arguments.shape, period=(first, last), **common)
    if arguments.out:
        write(Path(arguments.out), table)
    else:
        print_csv(table)
    truth = ", ".join(f"{name} = {value:.8g}" for name, value in men.values().items())
    print(
        f"Simulated from {men.name} with {truth}. Women have {arguments.female_ratio:g} times "
        "the baseline hazard.",
        file=sys.stderr,
    )
    return 0


def _model(baseline: str, frailty: str, given: dict[str, str]) -> Model:
    model = Model(baseline_named(baseline).starts(_TYPICAL)[0], frailty_named(frailty).starts()[0])
    domains = model.domains()
    values = dict(_ROUND.get(model.baseline.name, {}))
    if "variance" in domains and domains["variance"].upper > _VARIANCE:
        values["variance"] = _VARIANCE
    for name, text in given.items():
        if name not in domains:
            hint = suggestion(name, list(domains))
            raise InputError(f"{model.name} has no parameter '{name}'. {hint}")
        try:
            value = values[name] = float(text)
        except ValueError:
            raise InputError(f"--parameter {name} must be a number, not '{text}'.") from None
        domain = domains[name]
        if not (domain.lower < value < domain.upper or value == domain.boundary):
            raise InputError(f"{name} must lie between {domain.lower:g} and {domain.upper:g}.")
    return model.with_values(values)
