from importlib.resources import files

import pytest

import frailgrad

ONE_LAW = {"baselines": "gompertz", "frailties": "none", "whittaker_henderson": False}


@pytest.fixture(scope="session")
def run():
    """`frailgrad.run`, with Gompertz's law alone unless the settings name others."""
    return lambda data, **settings: frailgrad.run(
        data, **ONE_LAW | {"interval_draws": 100} | settings
    )


@pytest.fixture(scope="session")
def soa():
    """The file of a table in the Society of Actuaries' library, by its number."""
    return lambda number: str(files("pymort") / "table_xml" / f"t{number}.xml")
