"""What the report shows of covariates' effects and of nested clusters."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.report.study_tables import Shown, headed, interval_text
from frailgrad.settings.fitting import ACCELERATED, ADDITIVE, PROPORTIONAL

MEANINGS = {
    PROPORTIONAL: "A covariate's effect is a log hazard ratio: one unit more multiplies the hazard "
    "by exp(effect). A positive effect means heavier mortality.",
    ACCELERATED: "A covariate's effect is a log time ratio: one unit more multiplies the lifetime "
    "from birth by exp(effect). A positive effect means lighter mortality.",
    ADDITIVE: "A covariate's effect is an added hazard: one unit more adds it to the force of "
    "mortality at every age. A positive effect means heavier mortality.",
}
_AGES_SHOWN = 5


def aalen(table: pd.DataFrame) -> Shown:
    """Aalen's cumulative coefficients at a few evenly spaced ages."""
    ages = table["age"].unique()
    places = np.linspace(0, len(ages) - 1, _AGES_SHOWN + 2)[1:-1].round().astype(int)
    table = table[table["age"].isin(ages[places])]
    columns = {
        "covariate": "Covariate",
        "age": ("Age", ".0f"),
        "at_risk": ("At risk", ",.0f"),
        "estimate": ("Cumulative coefficient", ".4g"),
        "se": ("Standard error", ".4g"),
        "interval": "95% interval",
    }
    return headed(table.assign(interval=interval_text(table, ".4g")), columns)


def with_both_names(ratings: pd.DataFrame) -> pd.DataFrame:
    """Name each inner cluster with its outer one, since inner names may recur."""
    if "subcluster_name" not in ratings:
        return ratings
    return ratings.assign(cluster_name=ratings["cluster_name"] + " / " + ratings["subcluster_name"])
