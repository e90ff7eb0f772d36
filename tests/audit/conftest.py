import numpy as np
import pytest

from frailgrad.audit import Auditing, audit
from frailgrad.checks import unchecked
from frailgrad.experience.samples import Cells


@pytest.fixture(scope="session")
def audited():
    """Audit `actual` against `expected` deaths at the ages from 40, on equal central exposure."""

    def run(actual, expected, n_parameters=0, best_of=1, **settings):
        count = len(actual)
        with unchecked():  # The exposure is vast so that the deaths are Poisson.
            cells = Cells.of(40 + np.arange(count), actual, np.full(count, 1e7))
        expected = np.broadcast_to(expected, count)
        return audit(cells, expected, n_parameters, Auditing(**settings), best_of=best_of)

    return run
