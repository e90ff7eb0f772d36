"""The experience rating that each policy takes from its cluster, and the error in that rating."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.clusters import each_draw
from frailgrad.experience.clean.policies import CLUSTER_COLUMNS
from frailgrad.experience.read.spellings import fold
from frailgrad.models.model import Model
from frailgrad.samples.base import Population
from frailgrad.samples.clusters import ClusterSample, has_frailty
from frailgrad.samples.nested import NestedSample

MOST_DRAWS = 200
"""Each draw of the parameters rates every cluster afresh, which takes a pass over the lives."""


@dataclass(frozen=True, eq=False)
class ClusterRatings:
    """`place` is each policy's among the clusters, or -1 if the study has not met its cluster.

    With nested frailties the inner clusters come first, and then the outer ones, for policies whose
    inner cluster is new.
    """

    sample: ClusterSample
    model: Model
    place: Array

    @classmethod
    def of(cls, sample: Population, model: Model, policies: pd.DataFrame) -> ClusterRatings | None:
        """None unless the model has a frailty that clusters share, and the policies name theirs."""
        named = [policies[column] for column in CLUSTER_COLUMNS if column in policies]
        if not (named and isinstance(sample, ClusterSample) and has_frailty(model)):
            return None
        if not isinstance(sample, NestedSample):
            return cls(sample, model, _places([sample.names], named))
        outer_names = sample.outer.names
        place = _places([outer_names], named[:1])
        place = np.where(place < 0, -1, place + len(sample.names))
        if len(named) > 1:
            inner = _places([outer_names[sample.outer_of], sample.names], named)
            place = np.where(inner < 0, place, inner)
        return cls(sample, model, place)

    @property
    def frailties(self) -> Array:
        """Each policy's, as in cluster_frailty.csv, or NaN."""
        return np.where(self.place < 0, np.nan, self._moments(self.model)[0][self.place])

    def errors(
        self, slopes: Array, draws: Model, count: int, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """What the ratings add to some totals in `count` draws: as they move, and as they err.

        `slopes` has the change in each total for a unit of ln frailty, by policy and total. Draw i
        goes with the parameters' draw i modulo `MOST_DRAWS`: a heavier baseline means lighter
        ratings, and the two errors largely cancel.
        """
        mean, variance = self._moments(self.model)
        by_cluster, rated = np.zeros((len(mean), slopes.shape[1])), self.place >= 0
        np.add.at(by_cluster, self.place[rated], slopes[rated])
        models = each_draw(self.model, draws, MOST_DRAWS)
        moved = np.array([np.log(self._moments(model)[0] / mean) @ by_cluster for model in models])
        covariance = self._covariance(by_cluster, np.sqrt(variance) / mean)
        noise = random.multivariate_normal(np.zeros(len(covariance)), covariance, count)
        return moved[np.arange(count) % len(moved)], noise

    def _covariance(self, slopes: Array, errors: Array) -> Array:
        """Inner clusters are taken to share as much of their outer one's error as they can."""
        sample, shared = self.sample, np.zeros(len(errors))
        together = np.zeros_like(slopes)
        if isinstance(sample, NestedSample):
            inner = len(sample.names)
            outer = np.append(sample.outer_of + inner, np.arange(inner, len(errors)))
            shared = np.minimum(errors, errors[outer])
            np.add.at(together, outer, slopes * shared[:, None])
        own = slopes * np.sqrt(errors**2 - shared**2)[:, None]
        return np.asarray(own.T @ own + together.T @ together)

    def _moments(self, model: Model) -> tuple[Array, Array]:
        if not isinstance(self.sample, NestedSample):
            return self.sample.frailties(model)
        outer, inner = self.sample.both_levels(model)
        return np.append(inner[0], outer[0]), np.append(inner[1], outer[1])


def _places(known: list[Array], named: list[pd.Series]) -> Array:
    """Where each row of the `named` columns is among the rows of the `known`, or -1."""

    def keys(columns: list[Array] | list[pd.Series]) -> pd.MultiIndex:
        folded = [pd.Series(column, dtype="category").map(_folded) for column in columns]
        return pd.MultiIndex.from_arrays(folded)

    clusters = keys(known)
    first = np.flatnonzero(~clusters.duplicated())
    found = clusters[first].get_indexer(keys(named))
    return np.where(found < 0, -1, first[found])


def _folded(name: object) -> str:
    return fold(str(name))
