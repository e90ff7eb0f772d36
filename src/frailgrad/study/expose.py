"""The stage that sums exposure, and gives the crude rates their limits."""

import numpy as np
import pandas as pd

from frailgrad.experience.dispersion import allowed_dispersion
from frailgrad.experience.expose.exposure import with_limits
from frailgrad.experience.result import Experience
from frailgrad.groups import in_group
from frailgrad.settings.dispersion import Overdispersion
from frailgrad.settings.stages import ExposureSettings
from frailgrad.study.late_reports import late_reports_table
from frailgrad.study.origin import all_with_origin


def sum_exposure(experience: Experience, settings: ExposureSettings) -> dict[str, pd.DataFrame]:
    """It stops if too many rows were rejected."""
    experience.check()
    tables = {"exposure": experience.exposure}
    if experience.exposure_by_year is not None and "year" not in experience.by:
        tables["exposure_by_year"] = experience.exposure_by_year
    if settings.overdispersion != "none" and experience.has_exposure and not experience.deaths_only:
        for name, table in tables.items():
            tables[name] = _widened(table, experience, settings.overdispersion)
    if "late_reports" in experience.summary:
        tables["late_reports"] = late_reports_table(experience.summary)
    return all_with_origin(tables, experience.summary["origin"])


def _widened(table: pd.DataFrame, experience: Experience, setting: Overdispersion) -> pd.DataFrame:
    """The limits of the crude rates, for the variance ratio that each group's fits allow for."""
    dispersion = np.ones(len(table))
    for group in experience.groups():
        cells = map(experience.cells, experience.populations(group))
        dispersion[in_group(table, group)] = allowed_dispersion(setting, cells)
    return with_limits(table, dispersion)
