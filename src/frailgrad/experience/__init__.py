"""Policy data and mortality tables: reading, checking and exposure."""

from frailgrad.experience.combining import read_experience
from frailgrad.experience.expose.exposure import exposure_by_age
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.strata import Strata
from frailgrad.experience.tables import read_improvement_scale, read_select_rates, read_table
from frailgrad.settings.intake import Intake

__all__ = [
    "Cells",
    "Couples",
    "Experience",
    "Intake",
    "Lives",
    "Strata",
    "exposure_by_age",
    "read_experience",
    "read_improvement_scale",
    "read_select_rates",
    "read_table",
]
