"""Fitting models to experience by maximum likelihood, and choosing among them."""

from frailgrad.fitting.additive_hazards import aalen
from frailgrad.fitting.auto.graduation import fit_auto
from frailgrad.fitting.candidates import fit, fit_all
from frailgrad.fitting.couples import fit_couples
from frailgrad.fitting.recurrent import fit_joint_frailty
from frailgrad.fitting.reference import cox, survival_curves
from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import fits_table, frailty_tests_table, parameters_table, select
from frailgrad.fitting.smoothing.graduation import whittaker_henderson
from frailgrad.samples.cells import expected_deaths
from frailgrad.settings.fitting import Fitting, JointLives

__all__ = [
    "Fit",
    "Fitting",
    "JointLives",
    "aalen",
    "cox",
    "expected_deaths",
    "fit",
    "fit_all",
    "fit_auto",
    "fit_couples",
    "fit_joint_frailty",
    "fits_table",
    "frailty_tests_table",
    "parameters_table",
    "select",
    "survival_curves",
    "whittaker_henderson",
]
