import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def frailgrad():
    """Run the command as a user would, and insist on the exit status."""

    def run(*words, status=0, **options):
        command = [sys.executable, "-m", "frailgrad", *map(str, words)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def deaths():
    """Simulated Poisson deaths from Gompertz with alpha 5e-5 and beta 0.1, for one year."""

    def table(year=2020, level=1.0):
        age = np.arange(50, 90)
        mean = 20_000 * level * 5e-5 * np.exp(0.1 * (age + 0.5))
        died = np.random.default_rng(year).poisson(mean)
        return pd.DataFrame({"year": year, "age": age, "deaths": died, "exposure": 20_000})

    return table


@pytest.fixture(scope="session")
def rebuilt():
    """The scripts whose steps finish in a folder while `action` runs."""

    def watch(folder, action):
        def receipts():
            found = (folder / ".frailgrad" / "steps").glob("*.done")
            return {(path.stem, path.stat().st_mtime_ns) for path in found}

        before = receipts()
        action()
        return sorted(name.partition("-")[0] for name, _ in receipts() - before)

    return watch
