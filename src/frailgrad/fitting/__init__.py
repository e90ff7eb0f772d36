"""Fitting models to experience by maximum likelihood, and choosing among them."""

from frailgrad.fitting.candidates import fit, fit_all
from frailgrad.fitting.grouped import expected_deaths
from frailgrad.fitting.individual import expected_deaths_of_lives
from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import fits_table, frailty_tests_table, parameters_table, select

__all__ = [
    "Fit",
    "expected_deaths",
    "expected_deaths_of_lives",
    "fit",
    "fit_all",
    "fits_table",
    "frailty_tests_table",
    "parameters_table",
    "select",
]
