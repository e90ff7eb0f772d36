"""Baselines, frailties and their composition. The laws are in `baselines` and `frailties`."""

from frailgrad.models.basis import Basis
from frailgrad.models.improvement import Improvement, select_table
from frailgrad.models.joint import JointModel
from frailgrad.models.laws import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Baseline,
    Crude,
    Domain,
    Frailty,
    parameter,
)
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.models.registry import BASELINES, FRAILTIES, register
from frailgrad.models.table import Table

__all__ = [
    "BASELINES",
    "FRAILTIES",
    "NON_NEGATIVE",
    "POSITIVE",
    "REAL",
    "Baseline",
    "Basis",
    "Crude",
    "Domain",
    "Frailty",
    "Improvement",
    "JointModel",
    "Model",
    "Mortality",
    "Rated",
    "Table",
    "parameter",
    "register",
    "select_table",
]
