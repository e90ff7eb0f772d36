"""What the report shows of covariates' effects and of nested clusters."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.printing import p_in_words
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


def factors(table: pd.DataFrame, by_amounts: bool) -> Shown:
    """A term's test stands on its first row."""
    is_first = table["term"] != table["term"].shift()
    has_level = table["deaths"].notna()
    shown = table.assign(
        term=table["term"].where(is_first, ""),
        interval=interval_text(table, ".1%").where(has_level, interval_text(table, ".2%")),
        adjusted=table["relativity"]
        .map("{:.1%}".format)
        .where(has_level, table["relativity"].map("{:.2%}".format))
        .where(table["relativity"].notna(), ""),
        test=_in_words(table["p_value"].where(is_first)),
    )
    columns = {
        "term": "Term",
        "level": "Level",
        "deaths": ("Deaths", ",.0f"),
        "ratio": ("A/E by amounts" if by_amounts else "A/E", ".1%"),
        "one_way": ("One way", ".1%"),
        "adjusted": "Adjusted",
        "interval": "95% interval",
        "test": "Test of the term",
        "note": "",
    }
    found = headed(shown, columns)
    return found | {"right": [*found["right"], "Adjusted"]}


def frailty_by_factors(table: pd.DataFrame) -> Shown:
    columns = {
        "added": "Term added",
        "variance": ("Frailty variance", ".3f"),
        "interval": "95% interval",
        "explained": ("Share explained", ".0%"),
        "test": "Test of no frailty",
        "note": "",
    }
    tests = _in_words(table["p_value"])
    return headed(table.assign(interval=interval_text(table, ".3f"), test=tests), columns)


def further_factors(table: pd.DataFrame) -> Shown:
    columns = {
        "term": "Term",
        "df": ("df", ".0f"),
        "test": "Adjusted test",
        "matters": "Matters",
        "note": "",
    }
    tests = _in_words(table["adjusted_p_value"])
    return headed(table.assign(test=tests, matters=np.where(table["matters"], "yes", "")), columns)


def _in_words(p_values: pd.Series) -> pd.Series:
    return p_values.dropna().map(p_in_words).reindex(p_values.index).fillna("")
