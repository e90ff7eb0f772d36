import numpy as np
import pytest

from frailgrad.models import Model, Table
from frailgrad.models.baselines import Makeham


@pytest.fixture(scope="session")
def uniform():
    """l = 100, 90, ..., 0 at ages 0 to 10."""
    return Table.from_q(range(10), 1 / np.arange(10, 0, -1))


@pytest.fixture(scope="session")
def sult():
    """The law behind the Standard Ultimate Life Table."""
    return Model(Makeham(alpha=2.7e-6, beta=np.log(1.124), c=0.00022))
