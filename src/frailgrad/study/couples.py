"""What a study of couples adds: checks of the dependence, and values on two lives."""

from __future__ import annotations

import pandas as pd

from frailgrad.audit.couples import (
    couple_survival_table,
    kendalls_tau_table,
    quantile_table,
    relative_risk_table,
    typical_ages,
)
from frailgrad.experience.samples import Couples
from frailgrad.models.frailties import NoFrailty
from frailgrad.settings.couples import JointLives
from frailgrad.settings.valuation import Valuation
from frailgrad.study.graduation import Graduation
from frailgrad.valuation.couples import couple_epv_table


def dependence_tables(couples: Couples, graduation: Graduation) -> dict[str, pd.DataFrame]:
    selected, *_ = rivals = graduation.rivals
    models = {fit.name: fit.model for fit in rivals}
    survival = couple_survival_table(selected.model, couples)
    return {
        "kendalls_tau.csv": kendalls_tau_table(models, couples),
        "relative_risk.csv": relative_risk_table(models, typical_ages(couples, step=1)),
        "couple_survival.csv": survival,
        "couple_quantiles.csv": quantile_table(survival),
    }


def couple_values(
    couples: Couples, graduation: Graduation, settings: Valuation, joint: JointLives, seed: int
) -> pd.DataFrame:
    selected, *others = graduation.rivals
    separate = next((fit.model for fit in others if fit.frailty == NoFrailty.name), None)
    typical = [pair for pair in typical_ages(couples) if max(pair) <= settings.closing_age]
    return couple_epv_table(
        selected.model,
        joint.couple_ages or typical,
        settings,
        selected.draws(settings.interval_draws, seed),
        separate,
        joint.couple_benefit,
    )
