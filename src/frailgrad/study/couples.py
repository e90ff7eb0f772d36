"""What a study of couples adds to the valuation: values on two lives."""

from __future__ import annotations

import pandas as pd

from frailgrad.audit.couples import typical_ages
from frailgrad.experience.samples import Couples
from frailgrad.models.frailties import NoFrailty
from frailgrad.settings.couples import JointLives
from frailgrad.settings.valuation import Valuation
from frailgrad.study.graduation import Graduation
from frailgrad.valuation.couples import couple_epv_table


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
