"""The policies in force, valued on the basis of each one's group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.portfolio import Portfolio, read_portfolio
from frailgrad.files import Content
from frailgrad.groups import in_group
from frailgrad.models.model import covariates_of, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.progress import tracked
from frailgrad.settings.fitting import TABLE
from frailgrad.settings.projection import PortfolioFile
from frailgrad.study.origin import with_origin
from frailgrad.study.other_files import own_settings, reading
from frailgrad.study.portfolio_tables import ValuedPolicies, by_product_totals, portfolio_tables
from frailgrad.study.risk_classes import risk_classes
from frailgrad.study.valuer import Note, Valuer
from frailgrad.study.valuing import Valuations
from frailgrad.valuation.portfolios import Book, MortalityOf

REJECTED_POLICIES = "portfolio_rejected.csv"
WITHOUT_FRAILTY = "without frailty"
_NO_RATES = "the basis has no rates at this age in this group"


class Liabilities:
    """`lives` are the notes of the life tables. `settings` are the step's."""

    def __init__(
        self, valuations: Valuations, lives: Sequence[Note], settings: Mapping[str, Any]
    ) -> None:
        self._valuations, self._settings = valuations, settings
        self._file = PortfolioFile(**settings["portfolio"])
        pairs = zip(valuations.valuers(), lives, strict=True)
        self._valuers = [(valuer, note["draws"]) for valuer, note in pairs if note["valued"]]
        experience, self._year = valuations.experience, self._valuers[0][0].projection.year
        names = {output_name(name): name for name in self._file.by}
        columns = [*experience.by, *filter(None, [experience.member])]
        self._groups = {column: BY + names.get(column, column) for column in columns}

    def results(self, path: Path, name: str) -> tuple[dict[str, Content], str]:
        """The result files, and the error to raise if only the rejected rows are among them."""
        portfolio = self._read(path, name)
        policies, parts = portfolio.policies, []
        for valuer, saved in tracked(self._valuers, "valuing the policies of group {}"):
            own = policies[
                in_group(policies, {self._groups[c]: x for c, x in valuer.group.items()})
            ]
            book = self._book(valuer, own)
            own = own.assign(value=book[0].values(_on_basis(valuer, book[1])))
            if len(kept := own.dropna(subset="value")):
                book = book if len(kept) == len(own) else self._book(valuer, kept)
                parts.append(self._valued(valuer, saved, kept, *book))
        later = policies.drop(np.concatenate([[], *(part.policies.index for part in parts)]))
        later = later.assign(reason=_NO_RATES, row="the policy aged " + later["age"].astype(str))
        rejected = pd.concat([portfolio.rejected, later[["line", "reason", "row"]]])
        rejected = rejected.sort_values("line", kind="stable").assign(file=name)
        rows = portfolio.rows + Counter(
            used=sum(len(p.policies) for p in parts), rejected=len(rejected)
        )
        files: dict[str, Content] = {REJECTED_POLICIES: rejected[["file", "line", "reason", "row"]]}
        if problem := self._problem(name, rows, rejected):
            return files, problem
        origins = {portfolio.origin, self._valuations.experience.summary["origin"]}
        origin = " and ".join(sorted(filter(None, origins))) or None
        files |= {
            file: with_origin(table, origin)
            for file, table in portfolio_tables(parts, self._groups).items()
        }
        return files | {"portfolio.json": self._record(portfolio, rows, rejected, parts)}, ""

    def _read(self, path: Path, name: str) -> Portfolio:
        experience, valuers = self._valuations.experience, [valuer for valuer, _ in self._valuers]
        labels = {
            read: list(dict.fromkeys(valuer.group[column] for valuer in valuers))
            for column, read in self._groups.items()
        }
        covariates = self._file.covariates * bool(covariates_of(valuers[0].graduation.chosen.model))
        for factor in filter(experience.factors.__contains__, covariates):
            others = [column.removeprefix(f"{factor}_") for column in experience.factors[factor]]
            labels[COVARIATE + factor] = [experience.summary["reference_levels"][factor], *others]
        numbers = [name for name in covariates if name not in experience.factors]
        with reading("portfolio"):
            return read_portfolio(path, name, self._file, self._year, labels, numbers)

    def _book(self, valuer: Valuer, policies: pd.DataFrame) -> tuple[Book, list[dict[str, float]]]:
        risks, classes = risk_classes(policies, valuer.graduation.chosen.model)
        years = valuer.projection.select_period
        return Book(policies, risks, years, valuer.terms.settings), classes

    def _valued(
        self,
        valuer: Valuer,
        saved: Mapping[str, list[float]],
        policies: pd.DataFrame,
        book: Book,
        classes: list[dict[str, float]],
    ) -> ValuedPolicies:
        own, drawn, draws = _on_basis(valuer, classes), valuer.draws(saved), {}
        if drawn is not None:
            # Groups are fitted apart, and with one seed their errors would move together.
            place = list(self._valuations.graduations).index(valuer.graduation)
            count = valuer.terms.settings.interval_draws
            order = np.random.default_rng([valuer.terms.seed, place]).permutation(count)
            with np.errstate(all="ignore"):
                totals = book.totals(_on_basis(valuer, classes, draws=drawn))
            draws = {name: np.broadcast_to(x, count)[order] for name, x in totals.items()}
        others = {
            name: by_product_totals(policies, book.values(mortality_of))
            for name, mortality_of in self._others(valuer, classes)
        }
        flows = book.cash_flows(own), book.cash_flows(own, valuer.terms.settings.interest)
        return ValuedPolicies(valuer, policies, draws, *flows, others)

    def _others(
        self, valuer: Valuer, classes: list[dict[str, float]]
    ) -> Iterator[tuple[str, MortalityOf]]:
        """The other bases under which the policies are valued."""
        own = _on_basis(valuer, classes)
        if valuer.table is not None and valuer.graduation.chosen.name != TABLE:
            yield TABLE, lambda risk, duration: valuer.on_table(duration=duration)
        if plain := self._valuations.without_frailty(valuer):
            yield WITHOUT_FRAILTY, _on_basis(valuer, classes, model=plain.model)
        for shock in self._settings["mortality_shocks"]:
            yield (
                f"mortality {shock:+.0%}"
                if round(shock, 2) == shock
                else f"mortality {shock:+.2%}",
                _shocked(own, shock),
            )

    def _problem(self, name: str, rows: Counter[str], rejected: pd.DataFrame) -> str:
        limit, judged = self._file.max_rejected, rows["read"] - rows["outside"]
        if len(rejected) > limit * judged:
            reasons = rejected["reason"].value_counts().head(3).items()
            return (
                f"{len(rejected):,} of {judged:,} policies were rejected, more than the "
                f"{100 * limit:g}% that `portfolio.max_rejected` allows: "
                + "; ".join(f"{reason} ({count:,})" for reason, count in reasons)
                + f". The first is {name}, line {rejected['line'].iloc[0]}: "
                f"{rejected['reason'].iloc[0]}. All are in {REJECTED_POLICIES}."
            )
        return f"None of the {rows['read']:,} policies in {name} is in force." * (not rows["used"])

    def _record(
        self,
        portfolio: Portfolio,
        rows: Counter[str],
        rejected: pd.DataFrame,
        parts: list[ValuedPolicies],
    ) -> dict[str, Any]:
        warnings = [own_settings(text, "portfolio") for text in portfolio.warnings]
        if len(rejected):
            warnings.append(f"The totals leave out {len(rejected):,} rejected policies.")
        if "duration" not in portfolio.policies and parts[0].valuer.projection.select_period:
            warnings.append(
                "Its policies get ultimate rates. Select rates need a duration, or an issue date "
                "and `valuation_year`."
            )
        if young := sum(
            (p.policies["age"] < p.valuer.data_ages[0]).sum() for p in parts if p.draws
        ):
            warnings.append(f"{young:,} policies are younger than the data, on extrapolated rates.")
        return {
            "name": portfolio.name,
            "origin": portfolio.origin,
            "rows": {fate: rows[fate] for fate in ("read", "used", "outside", "rejected")},
            "reasons": rejected["reason"].value_counts().to_dict(),
            "notes": [own_settings(text, "portfolio") for text in portfolio.notes],
            "warnings": [f"{portfolio.name}: {text}" for text in warnings],
        }


def _on_basis(
    valuer: Valuer, classes: list[dict[str, float]], model: Any = None, draws: Any = None
) -> MortalityOf:
    """Under the selected model, its `draws`, or another `model`."""
    valued: Callable[[Any], Mortality] = valuer.population.valued

    @cache
    def mortality(risk: int, duration: float) -> Mortality:
        rates = valued(with_covariates(model or valuer.graduation.chosen.model, classes[risk]))
        if draws is None:
            return valuer.on_basis(rates, model and valuer.closures.setting, duration=duration)
        drawn = valued(with_covariates(draws, classes[risk]))
        return valuer.on_basis(drawn, estimate=rates, duration=duration)

    return mortality


def _shocked(mortality_of: MortalityOf, shock: float) -> MortalityOf:
    return lambda risk, duration: Rated(mortality_of(risk, duration), 1 + shock)
