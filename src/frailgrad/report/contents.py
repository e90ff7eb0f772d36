"""Which groups a report shows in full, and the names of their figures."""

from __future__ import annotations

import pandas as pd

from frailgrad.groups import Group, file_suffix
from frailgrad.report.results import Results

MOST_GROUPS_IN_FULL = 12
MOST_CLUSTERS_SHOWN = 200
LEAST_LIVES_SHOWN = 10
RATINGS = "cluster_frailty", "subcluster_frailty"
"""The tables of experience ratings, for each column of `cluster` in turn."""
SOURCES = {
    "deaths": "Who dies",
    "basis": "Error in the basis",
    "frailty": "Shared frailty",
    "all": "All together",
}
"""Those of a portfolio's risk, in words."""


class Contents:
    """What the figures and the page agree on. It needs no valuation."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.summary = results.experience["summary"]
        self.audits = results.audits
        fitted = [
            choice for choice in results.choices if choice.has_fits or not results.has_exposure
        ]
        fitted.sort(key=lambda choice: not choice.selected)
        self.graduations = fitted[:MOST_GROUPS_IN_FULL]
        self.groups_left_out = len(fitted) - len(self.graduations)
        self.groups = [choice.group for choice in self.graduations]
        judged = [verdict.group for verdict in self.audits.verdicts]
        self.populations = [
            population
            for group in self.groups
            for population in results.populations(group)
            if population in judged
        ]

    def rows(self, name: str, group: Group, model: str | None = None) -> pd.DataFrame:
        if name not in self.results:
            return pd.DataFrame()
        return self.results.table(name, {**group, "model": model} if model else group)

    @property
    def is_family(self) -> bool:
        return any(choice.method.joins_groups for choice in self.graduations)

    def sampled(self, group: Group) -> list[str]:
        """The group's models that have a posterior."""
        return list(self.rows("dic", group).get("model", ()))

    def clusters(self, group: Group, name: str = "cluster_frailty") -> pd.DataFrame:
        """The clusters of one of the `RATINGS` to show: the largest, if there are many."""
        large = large_clusters(self.rows(name, group))
        return large.nlargest(MOST_CLUSTERS_SHOWN, "n_lives")

    def figure_file(self, name: str, group: Group) -> str:
        if not group:
            return f"figures/{name}.png"
        places = self.populations if group in self.populations else self.groups
        return f"figures/{name}{file_suffix(group, places.index(group) + 1)}.png"


def large_clusters(clusters: pd.DataFrame) -> pd.DataFrame:
    """The clusters that are too large to be one person or family."""
    return clusters[clusters["n_lives"] >= LEAST_LIVES_SHOWN]
