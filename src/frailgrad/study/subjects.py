"""The lives that one life table describes: a group, or one partner of a group's couples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from frailgrad.arrays import Array
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting.grouped import expected_deaths
from frailgrad.fitting.individual import expected_deaths_of_lives
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality


def sample_of(experience: Experience, group: Group, likelihood: str) -> Cells | Lives:
    """What the group's models are fitted to."""
    lives = None if likelihood in ("poisson", "binomial") else experience.lives(group)
    return lives or experience.cells(group)


@dataclass(frozen=True)
class Subject:
    experience: Experience
    group: Group

    @cached_property
    def cells(self) -> Cells:
        return self.experience.cells(self.group)

    @cached_property
    def lives(self) -> Lives | None:
        return self.experience.lives(self.group)

    @property
    def data_ages(self) -> tuple[int, int]:
        cells = self.cells
        seen = cells.exposure > 0
        return int(cells.age[seen][0]), round(cells.age[seen][-1] + cells.width[seen][-1] - 1)

    def cells_for(self, fit: Fit) -> Cells:
        """The cells on the exposure that the fit used."""
        basis = {"poisson": "central", "binomial": "initial"}.get(fit.likelihood)
        return replace(self.cells, basis=basis) if basis else self.cells  # type: ignore[arg-type]

    def expected(self, fit: Fit) -> Array:
        if not self.has_one_rate(fit):
            assert self.lives is not None
            return expected_deaths_of_lives(fit.model, self.lives, self.cells)
        return expected_deaths(fit.mortality(), self.cells_for(fit))

    def mortality(self, fit: Fit, covariates: Mapping[str, float] | None = None) -> Mortality:
        return fit.mortality(covariates)

    def draws(
        self, fit: Fit, n: int, seed: int, covariates: Mapping[str, float] | None = None
    ) -> Mortality:
        return fit.draws(n, seed, covariates)

    def n_parameters(self, fit: Fit) -> float:
        """How many of the fit's parameters were fitted to these lives' deaths."""
        return fit.n_parameters

    def has_one_rate(self, fit: Fit) -> bool:
        """Whether all these lives of one age have the same fitted rate."""
        return not (isinstance(fit.model, Model) and fit.model.effects.coefficients)


def subjects_of(experience: Experience, group: Group) -> list[Subject]:
    return [Subject(experience, group)]
