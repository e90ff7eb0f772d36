"""A finished study, as the records from which its stages can be run again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from frailgrad.experience.result import Experience
from frailgrad.experience.views import from_totals
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.report.results import Results
from frailgrad.settings.covariates import CovariateTerm, terms_of
from frailgrad.settings.projection import Projecting
from frailgrad.settings.study import Study
from frailgrad.study import store
from frailgrad.study.records import Graduation
from frailgrad.study.scale import Scales, flat_scale
from frailgrad.study.standard import Standards

NO_RECORDS = "The folder lacks the records that a run keeps in .frailgrad. Run that study again."


@dataclass(frozen=True, eq=False)
class StoredStudy:
    results: Results

    @cached_property
    def settings(self) -> dict[str, Any]:
        """One that its release lacked has its default."""
        defaults = Study.model_construct(files=[]).model_dump(mode="json", exclude={"out"})
        return defaults | self.results.settings

    @property
    def is_whole(self) -> bool:
        """Whether its `experience` is the one that it was fitted to, and not just the totals."""
        return self.results.whole_experience is not None

    @cached_property
    def experience(self) -> Experience:
        results = self.results
        if results.whole_experience is not None:
            return results.whole_experience
        by_year = results.table("exposure_by_year") if "exposure_by_year" in results else None
        return from_totals(results.experience, results.table("exposure"), by_year)

    @cached_property
    def terms(self) -> Sequence[CovariateTerm]:
        """Those of its covariates."""
        if self.is_whole:
            return self.experience.covariates.terms
        factors = self.results.experience["summary"].get("reference_levels", {})
        return terms_of(self.settings["covariates"], factors.__contains__)

    @cached_property
    def graduations(self) -> list[Graduation]:
        """Not for a study with `laws` of its own, whose code its folder does not hold."""
        return [store.graduation_from_json(saved) for saved in self.results.record("models")]

    def selected(self, group: Group) -> Fit | None:
        """None for a law in a study with `laws`, which may have the name of one built in."""
        saved = next(one for one in self.results.record("models") if one["group"] == group)
        return store.selected_from_json(saved, with_own_laws=bool(self.settings["laws"]))

    @cached_property
    def standard(self) -> Standards | None:
        if not (notes := self.results.audits.table_files):
            return None
        table = self.settings["table"]
        uses_select_rates = not isinstance(table, dict) or table.get("select_rates", True)
        rates = self.results.table("audited_table")
        return store.standards_from_results(rates, notes, uses_select_rates)

    @cached_property
    def scale(self) -> Scales | None:
        if "improvement" not in self.results:
            return flat_scale(Projecting.among(self.settings))
        if "improvement.json" in self.results.manifest["outputs"]:
            files = self.results.record("improvement")
        else:
            files = [{"name": self.settings["improvement"]["file"]}]
        return store.scales_from_results(self.results.table("improvement"), files)

    @property
    def data(self) -> tuple[list[str], Any]:
        """What makes data new: the content of the files, and the period that is taken from them."""
        inputs = self.results.manifest["inputs"]
        return sorted(inputs[name] for name in self.settings["files"]), self.settings["period"]
