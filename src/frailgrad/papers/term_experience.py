"""The term assurance experience of the 2021 and 2023 papers, and its standard analysis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit import Audit, audit_mortality
from frailgrad.errors import InputError
from frailgrad.experience import Cells, Experience, read_experience
from frailgrad.fitting import Fit, fit_all, select
from frailgrad.models import Baseline, Model, Mortality
from frailgrad.models.frailties import Gamma, NoncentralGamma
from frailgrad.papers.paper import LABELS, heading
from frailgrad.papers.verdicts import degenerate
from frailgrad.settings.fitting import Fitting
from frailgrad.valuation import assurance, life

INPUT = "term_experience"
VARIANCE = 0.14
INTEREST = 0.05
SUM_ASSURED = 1000
FRAILTY_LABELS = {frailty: LABELS[frailty] for frailty in ("gamma", "noncentral_gamma")}

# The papers' hazards have no value at age 0.
_AGES = (1, 130)
_LEAST_AGES = 8
_TERM = 10


@dataclass(frozen=True, eq=False)
class TermExperience:
    """Deaths on initial exposure at consecutive ages, as the papers' crude rates have them."""

    experience: Experience
    cells: Cells

    @classmethod
    def read(cls, path: Path) -> TermExperience:
        # Bands are refused below, so there is no need to ask what their rates mean.
        experience = read_experience(path, ages=_AGES, band_rates="yearly")
        cells = replace(experience.cells(), basis="initial")
        gaps = np.any(np.diff(cells.age) != 1) or np.any(cells.initial <= 0)
        if np.any(cells.width != 1) or gaps:
            raise InputError(
                f"{path.name} has age bands, or an age without exposure. `{INPUT}` needs exposure "
                "at every single age from its first to its last."
            )
        if np.count_nonzero(cells.deaths) < _LEAST_AGES:
            raise InputError(f"{path.name} needs deaths at {_LEAST_AGES} ages or more (`{INPUT}`).")
        if np.any(excess := cells.deaths > cells.initial * (1 + 1e-9)):
            raise InputError(
                f"{path.name} has more deaths than initial exposure at age "
                f"{cells.age[excess][0]:g}. Leave that age and all later ones out of `{INPUT}`."
            )
        return cls(experience, cells)

    @property
    def ages(self) -> pd.Index:
        return pd.Index(self.cells.age.astype(int), name="age")

    @property
    def crude(self) -> pd.Series:
        return pd.Series(self.cells.deaths / self.cells.initial, self.ages)

    @property
    def policies(self) -> float:
        """The paper's count, in a sample where each policy ends in a death."""
        return float(self.cells.deaths.sum())

    @property
    def everyone_dies(self) -> bool:
        """Whether the exposure at each age is just the deaths at that age and later."""
        return bool(np.allclose(self.cells.initial, np.cumsum(self.cells.deaths[::-1])[::-1]))

    @cached_property
    def fits(self) -> list[Fit]:
        """The papers' models and Gompertz's fitted to deaths and exposure, variance included."""
        baselines = ["generalized_exponential", "generalized_weibull", "gompertz"]
        return fit_all(
            self.cells, Fitting(baselines=baselines, frailties=["none", *FRAILTY_LABELS])
        )

    @cached_property
    def faults(self) -> dict[str, str]:
        """Why each degenerate fit decides nothing, by its name."""
        found = {fit.name: degenerate(fit, self.cells.start[0]) for fit in self.fits}
        return {name: fault for name, fault in found.items() if fault}

    @property
    def sound_fits(self) -> list[Fit]:
        return [fit for fit in self.fits if fit.name not in self.faults]

    @cached_property
    def refits(self) -> dict[str, Fit]:
        """By frailty, the fits on the baseline of least AIC among those where both are sound."""
        pairs: dict[str, dict[str, Fit]] = {}
        for fit in self.sound_fits:
            if fit.frailty in FRAILTY_LABELS:
                pairs.setdefault(fit.baseline, {})[fit.frailty] = fit
        whole = [pair for pair in pairs.values() if len(pair) == len(FRAILTY_LABELS)]
        return min(whole, key=lambda pair: min(fit.aic for fit in pair.values()), default={})

    @property
    def on_refits(self) -> str:
        if not self.refits:
            return "On no baseline are the fits with both frailties sound."
        baseline = heading(self.refits["gamma"].baseline)
        return f"The baseline is {baseline}, the best on which neither fit is degenerate."

    @cached_property
    def best(self) -> Fit:
        """The sound fit of least AIC."""
        return select(self.sound_fits or self.fits)[0]

    def audit_of(self, fit: Fit) -> Audit:
        return audit_mortality(self.cells, fit.model, fit.n_parameters)

    @property
    def term(self) -> int:
        return min(_TERM, len(self.ages) // 2)

    @staticmethod
    def models(baseline: Baseline) -> dict[str, Model]:
        """The baseline under each frailty, at the papers' variance."""
        return {f.name: Model(baseline, f(VARIANCE)) for f in (Gamma, NoncentralGamma)}

    def hazards(self, baseline: Baseline, time: Array | None = None) -> pd.DataFrame:
        """The hazards of those models by age. `time` defaults to the age."""
        time = self.cells.start if time is None else time
        columns = {name: model.hazard(time) for name, model in self.models(baseline).items()}
        return pd.DataFrame(columns, self.ages)

    def prices(self, mortality: Mortality) -> pd.Series:
        """The papers' term assurance, paid at death, at each age whose term is inside the data."""
        values = {
            age: assurance(life(mortality, age), INTEREST, term=self.term, continuous=True)
            for age in self.ages[: -self.term]
        }
        return SUM_ASSURED * pd.Series(values, dtype=float)
