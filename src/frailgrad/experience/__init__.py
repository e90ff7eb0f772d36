"""Policy data and mortality tables: reading, checking and exposure."""

from frailgrad.experience.combining import combine, read_experience
from frailgrad.experience.exposure import exposure_by_age
from frailgrad.experience.parts import expose_file
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.tables import read_table

__all__ = [
    "Cells",
    "Couples",
    "Experience",
    "Lives",
    "combine",
    "expose_file",
    "exposure_by_age",
    "read_experience",
    "read_table",
]
