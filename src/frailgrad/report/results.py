"""A study's result files, read back from a folder or held in memory."""

from __future__ import annotations

import io
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad import FORMAT_VERSION
from frailgrad.errors import InputError
from frailgrad.experience.age_bases import LIFE_YEAR, YearOfAge
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import EXPECTED
from frailgrad.files import WHOLE_EXPERIENCE, Content, as_bytes, checksum, read_csv, read_json
from frailgrad.groups import Group, group_label
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import PROPORTIONAL
from frailgrad.study import store
from frailgrad.study.records import Audits, Choice, LifeNote, PortfolioNotes

_TEXT = (
    "note",
    "level",
    "tested_as",
    "cluster_name",
    "subcluster_name",
    "interval_assumes",
    "table",
    "title",
    "label",
    "file",
    "ages",
)


class _Split:
    """A table with the rows of each value of some columns found once, for many groups."""

    def __init__(self, table: pd.DataFrame, columns: list[str]) -> None:
        self._others = table.drop(columns=columns)
        self._places: dict[tuple[Any, ...], list[int]] = {}
        for place, values in enumerate(zip(*(table[x].tolist() for x in columns), strict=True)):
            self._places.setdefault(values, []).append(place)

    def rows(self, values: tuple[Any, ...]) -> pd.DataFrame:
        return self._others.take(self._places.get(values, [])).reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Results:
    """`manifest` lists the files under `outputs`. Those not in `files` are read from `folder`.

    `exposed` is the experience of a study that was run in memory.
    """

    folder: Path | None
    manifest: Mapping[str, Any]
    files: Mapping[str, Content] = field(default_factory=dict, repr=False)
    exposed: Experience | None = field(default=None, repr=False, kw_only=True)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    _splits: dict[tuple[str, ...], _Split] = field(default_factory=dict, repr=False, kw_only=True)
    _records: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def open(cls, folder: str | Path) -> Results:
        folder = Path(folder)
        try:
            manifest = read_json(folder / "manifest.json")
            version, outputs = manifest["format_version"], manifest["outputs"]
        except (OSError, ValueError, KeyError, TypeError):
            outputs = []
        if "epv.csv" not in outputs:
            raise InputError(f"{folder}: not the results folder of a finished `frailgrad run`.")
        if version > FORMAT_VERSION:
            raise InputError(f"{folder}: written by a later frailgrad. Upgrade to open it.")
        for name, written in manifest.get("checksums", {}).items():
            path = folder / name
            if path.suffix in (".csv", ".json") and path.is_file() and checksum(path) != written:
                raise InputError(f"{path} was edited. Run the study again, and it is rebuilt.")
        return cls(folder, manifest)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The study's settings. A release that lacked one of the fit's did as its default does."""
        return Axes().model_dump() | {"covariate_effect": PROPORTIONAL} | self.manifest["settings"]

    @property
    def interest(self) -> float | dict[float, float]:
        """The rate, or the spot rates by term."""
        interest = self.settings["interest"]
        if isinstance(interest, Mapping):
            return {float(term): rate for term, rate in interest.items()}
        return float(interest)

    def __contains__(self, name: str) -> bool:
        return f"{name}.csv" in self.manifest["outputs"]

    @property
    def table_names(self) -> list[str]:
        return [name[:-4] for name in self.manifest["outputs"] if name.endswith(".csv")]

    def table(self, name: str, group: Mapping[str, str] | None = None) -> pd.DataFrame:
        """The table `name`.csv, or one group's rows of it. Grouping columns are text."""
        if name not in self._tables:
            self._tables[name] = self.read_table(name, self.group_columns)
        table = self._tables[name]
        shared = {column: value for column, value in (group or {}).items() if column in table}
        if not shared:
            return table.reset_index(drop=True)
        key = name, *shared
        if key not in self._splits:
            self._splits[key] = _Split(table, list(shared))
        return self._splits[key].rows(tuple(shared.values()))

    def read_table(self, name: str, text: Iterable[str]) -> pd.DataFrame:
        return read_csv(io.BytesIO(self.content(f"{name}.csv")), [*text, *_TEXT])

    def record(self, name: str) -> Any:
        """The content of `name`.json."""
        if name not in self._records:
            self._records[name] = json.loads(self.content(f"{name}.json"))
        return self._records[name]

    @property
    def experience(self) -> dict[str, Any]:
        """The shape of the data, its grouping columns, and the summary of how it was read."""
        return dict(self.record("experience"))

    @cached_property
    def whole_experience(self) -> Experience | None:
        """The one that the study was fitted to, if the folder still has it."""
        if self.exposed is not None or self.folder is None:
            return self.exposed
        try:
            kept = Experience.load(self.folder / WHOLE_EXPERIENCE)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        size = "central_exposure" if kept.has_exposure else EXPECTED
        totals = [table[size] for table in (kept.exposure, self.table("exposure"))]
        is_its_own = kept.summary == self.experience["summary"] and totals[0].equals(totals[1])
        return kept if is_its_own else None

    @property
    def year_of_age(self) -> YearOfAge:
        """The exact ages that an age of the experience stands for."""
        facts = self.experience
        return YearOfAge(facts["age_basis"], facts.get("rate_interval", LIFE_YEAR))

    @property
    def origin(self) -> str | None:
        """Such as `simulated`, if the data were not observed."""
        origin: str | None = self.experience["summary"]["origin"]
        return origin

    @cached_property
    def choices(self) -> list[Choice]:
        return [store.choice_from_json(saved) for saved in self.record("models")]

    @cached_property
    def audits(self) -> Audits:
        return store.audits_from_json(self.record("verdict"))

    @cached_property
    def life_notes(self) -> list[LifeNote]:
        return [store.note_from_json(saved) for saved in self.record("valuation")]

    @cached_property
    def has_several_lives(self) -> bool:
        """Whether any population has more than one life table."""
        groups = [group_label(note.group) for note in self.life_notes]
        return len(set(groups)) < len(groups)

    @property
    def has_exposure(self) -> bool:
        return bool(self.experience["shape"] != EXPECTED)

    @property
    def deaths_only(self) -> bool:
        return bool(self.experience["summary"].get("deaths_only"))

    @cached_property
    def portfolio_notes(self) -> PortfolioNotes:
        return store.portfolio_from_json(self.record("portfolio"))

    @property
    def group_columns(self) -> list[str]:
        return [*self.experience["by"], *filter(None, [self.experience["member"]])]

    def populations(self, group: Mapping[str, str] | None = None) -> list[Group]:
        """The groups that have a life table of their own: for couples, one for each partner."""
        if not self.group_columns:
            return [{}]
        every = self.table("exposure")[self.group_columns].drop_duplicates().to_dict("records")
        return [population for population in every if (group or {}).items() <= population.items()]

    def has_file(self, name: str) -> bool:
        """A name that leads out of the folder is none of its files."""
        if self.folder is None or name in self.files:
            return name in self.files
        leads_out = Path(name).anchor or ".." in Path(name).parts
        return not leads_out and (self.folder / name).is_file()

    def content(self, name: str) -> bytes:
        if name in self.files:
            return as_bytes(self.files[name])
        if self.folder is None or not self.has_file(name):
            raise InputError(f"{Path(self.folder or '', name)}: no such file. Run the study again.")
        return (self.folder / name).read_bytes()
