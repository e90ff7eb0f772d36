"""A list of fits that prints as one short table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import rank

_MOST_SHOWN = 20


class Fits(list[Fit]):
    """It keeps its order, gives a fit by its place or its name, and prints with the best first."""

    def __add__(self, others: Iterable[Fit]) -> Fits:  # type: ignore[override]
        return Fits([*self, *others])

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, str):
            return {fit.name: fit for fit in self}[place]
        found = super().__getitem__(place)
        return Fits(found) if isinstance(place, slice) else found

    def __repr__(self) -> str:
        if not self or not all(isinstance(fit, Fit) for fit in self):
            return super().__repr__()
        ranked = rank(self)
        shown = [*ranked, *(fit for fit in self if fit not in ranked)][:_MOST_SHOWN]
        criterion = "QAIC" if any(fit.dispersion > 1 for fit in self) else "AIC"
        width = max(len("model"), *(len(fit.name) for fit in shown))
        lines = [f"{'':>5} {'model':{width}} parameters log-likelihood {criterion:>10}"]
        for fit in shown:
            numbers = "not converged"
            if fit.converged:
                score = f"{fit.qaic:.2f}" if fit in ranked else "not ranked"
                numbers = f"{fit.n_parameters:10.3g} {fit.loglik:14.2f} {score:>10}"
            lines.append(f"{f'[{self.index(fit)}]':>5} {fit.name:{width}} {numbers}")
        if len(shown) < len(self):
            lines.append(f"... and {len(self) - len(shown)} more. `fits_table` has them all.")
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython would otherwise print any list item by item."""
        printer.text(repr(self))
