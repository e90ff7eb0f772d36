"""The test of each level of a nested frailty, against the model that has only the other."""

from __future__ import annotations

from dataclasses import replace

from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.maximum import maximise
from frailgrad.fitting.search.profile import with_frailty_test
from frailgrad.models.frailties.nested import NestedGamma
from frailgrad.samples.base import Sample


def with_level_tests(fit: Fit, sample: Sample) -> Fit:
    """Test both variances of a nested frailty, and give each its profile interval."""
    names = [name for name, (part, _) in fit.model.names().items() if part == "frailty"]
    inside, tests = replace(fit.model, frailty=NestedGamma.starts()[0]), []
    for name in names:
        starts = [model.with_values({name: 0.0}) for model in (inside, fit.model)]
        without = maximise(fit.name, sample, starts, [*fit.fixed, name])
        without = replace(without, n_parameters=fit.n_parameters - 1)
        if not (fit := with_frailty_test(fit, sample, name, without)).converged:
            return replace(fit, frailty_test=None)
        tests.append(fit.frailty_test)
    return replace(fit, frailty_test=tests[0], inner_frailty_test=tests[1])
