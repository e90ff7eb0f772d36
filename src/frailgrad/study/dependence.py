"""What a study of couples adds to the audit: checks of the dependence between partners."""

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
from frailgrad.study.graduation import Graduation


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
