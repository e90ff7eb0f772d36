"""The lives that one life table describes: a group, or one partner of a group's couples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from frailgrad.arrays import Array
from frailgrad.audit.couples import expected_deaths_of_couples
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.models.model import Model
from frailgrad.models.mortality import Mortality
from frailgrad.samples.cells import expected_deaths
from frailgrad.samples.lives import expected_deaths_of_lives


def sample_of(experience: Experience, group: Group, likelihood: str) -> Cells | Lives | Couples:
    """What the group's models are fitted to."""
    if experience.member:
        couples = experience.couples(group)
        if couples is None:
            raise InputError("Couples are fitted whole, so `by` cannot have year or duration.")
        return couples
    lives = None if likelihood in ("poisson", "binomial") else experience.lives(group)
    return lives or experience.cells(group)


def covariates_of(fit: Fit) -> list[str]:
    return list(fit.model.effects.coefficients) if isinstance(fit.model, Model) else []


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
        return _span(self.cells, self.cells.exposure > 0)

    @property
    def death_ages(self) -> tuple[int, int] | None:
        return _span(self.cells, self.cells.deaths > 0) if self.cells.deaths.any() else None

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
        """How many of the fit's parameters were fitted to these lives' deaths by age."""
        return fit.n_parameters - len(covariates_of(fit))

    def has_one_rate(self, fit: Fit) -> bool:
        """Whether all these lives of one age have the same fitted rate."""
        return not covariates_of(fit)


@dataclass(frozen=True)
class Partner(Subject):
    """The first lives of a group's couples (`life` 0), or the second (1)."""

    couples: Couples
    life: int

    def expected(self, fit: Fit) -> Array:
        return expected_deaths_of_couples(fit.model, self.couples, self.life, self.cells)

    def mortality(self, fit: Fit, covariates: Mapping[str, float] | None = None) -> Mortality:
        return fit.mortality(covariates).margin(self.life)

    def draws(
        self, fit: Fit, n: int, seed: int, covariates: Mapping[str, float] | None = None
    ) -> Mortality:
        return fit.draws(n, seed, covariates).margin(self.life)

    def n_parameters(self, fit: Fit) -> float:
        return fit.n_parameters / 2

    def has_one_rate(self, fit: Fit) -> bool:
        """A life's rate depends on the age to which the partner is known to have lived."""
        return False


def subjects_of(experience: Experience, group: Group) -> list[Subject]:
    couples = experience.couples(group)
    if couples is None or experience.member is None:
        return [Subject(experience, group)]
    return [
        Partner(experience, {**group, experience.member: label}, couples, life)
        for life, label in enumerate(couples.labels)
    ]


def _span(cells: Cells, chosen: Array) -> tuple[int, int]:
    age, width = cells.age[chosen], cells.width[chosen]
    return int(age[0]), round(age[-1] + width[-1] - 1)
