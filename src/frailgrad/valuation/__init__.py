"""Life tables and expected present values, with the uncertainty of the fit."""

from frailgrad.settings.valuation import Valuation
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.contracts import annuity, assurance, net_premium, pure_endowment, reserve
from frailgrad.valuation.couples import Couple, couple_epv_table
from frailgrad.valuation.life_tables import life_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table
from frailgrad.valuation.status import Status, joint_life, last_survivor, life, surviving

__all__ = [
    "Couple",
    "Status",
    "Valuation",
    "annuity",
    "assurance",
    "couple_epv_table",
    "epv_table",
    "joint_life",
    "last_survivor",
    "life",
    "life_table",
    "net_premium",
    "price_comparison",
    "pure_endowment",
    "reserve",
    "reserve_table",
    "surviving",
    "valuation_warnings",
]
