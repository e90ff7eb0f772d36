"""The result files of the experience stage."""

import numpy as np
import pandas as pd

from frailgrad.experience.dispersion import allowed_dispersion
from frailgrad.experience.expose.exposure import with_limits
from frailgrad.experience.result import FACTS, Experience
from frailgrad.files import Content
from frailgrad.groups import in_group
from frailgrad.settings.dispersion import Overdispersion
from frailgrad.study.origin import with_origin


def exposure_results(experience: Experience, overdispersion: Overdispersion) -> dict[str, Content]:
    tables = {"exposure.csv": experience.exposure}
    if experience.exposure_by_year is not None and "year" not in experience.by:
        tables["exposure_by_year.csv"] = experience.exposure_by_year
    if overdispersion != "none":
        tables = {name: _widened(rows, experience, overdispersion) for name, rows in tables.items()}
    return {
        **{name: with_origin(rows, experience.summary["origin"]) for name, rows in tables.items()},
        "experience.json": {name: getattr(experience, name) for name in FACTS},
    }


def _widened(table: pd.DataFrame, experience: Experience, setting: Overdispersion) -> pd.DataFrame:
    """The limits of the crude rates, for the variance ratio that each group's fits allow for."""
    dispersion = np.ones(len(table))
    for group in experience.groups():
        cells = map(experience.cells, experience.populations(group))
        dispersion[in_group(table, group)] = allowed_dispersion(setting, cells)
    return with_limits(table, dispersion)
