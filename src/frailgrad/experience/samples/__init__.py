"""The forms in which experience is handed on: cells by age, individual lives, and couples."""

from frailgrad.experience.samples.cells import Cells as Cells
from frailgrad.experience.samples.lives import Couples as Couples
from frailgrad.experience.samples.lives import Lives as Lives
from frailgrad.experience.samples.lives import checked_spells as checked_spells
