"""A study file, whose paths start at its own folder."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.settings.intake import Intake
from frailgrad.settings.projection import names_a_file
from frailgrad.settings.reading import Place, read_yaml, validated
from frailgrad.settings.study import Study

FILE_SETTINGS = ("table", "improvement", "portfolio")
"""Those that name a file, alone or as `file` with settings for reading it, or a list of those."""
CANDIDATES = "candidate_tables"

ADDED_TO = ("columns", "where", "header_words")
"""Those that a change adds to, and does not replace."""


@dataclass(frozen=True)
class StudyFile:
    """Its `settings`, with their paths usable from here, and the line of each."""

    path: Path
    settings: dict[str, Any]
    lines: dict[Place, int]

    @classmethod
    def among(cls, names: Sequence[str]) -> StudyFile | None:
        """The study file, if these are not the names of data."""
        found = [name for name in names if name.lower().endswith((".yaml", ".yml"))]
        if not found:
            return None
        if len(names) > 1:
            raise InputError(f"{found[0]}: a study file comes alone. List the data under `files`.")
        path = Path(found[0]).expanduser()
        settings, lines = read_yaml(path)
        for name in {"files", "laws", "out", *FILE_SETTINGS} & set(settings):
            if name != "improvement" or names_a_file(settings[name]):
                settings[name] = _rebased(settings[name], path.parent)
        if isinstance(named := settings.get(CANDIDATES), dict):
            settings[CANDIDATES] = {name: _rebased(x, path.parent) for name, x in named.items()}
        elif named:
            settings[CANDIDATES] = _rebased(named, path.parent)
        settings.setdefault("out", str(path.parent / "results" / path.stem))
        return cls(path, settings, lines)

    def overridden(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Its settings, with these changes."""
        settings = {**self.settings, **changes}
        for name in ADDED_TO:
            own, added = self.settings.get(name), changes.get(name)
            if isinstance(own, dict) and isinstance(added, dict):
                settings[name] = own | added
        own, other = self.settings.get("portfolio"), changes.get("portfolio")
        if isinstance(own, dict) and other is not None:
            # Another file is read in its own way, but its benefits have the study's defaults.
            kept = {name: x for name, x in own.items() if name not in Intake.model_fields}
            settings["portfolio"] = kept | (other if isinstance(other, dict) else {"file": other})
        return settings

    def study(self, settings: Mapping[str, Any], changed: Collection[str]) -> Study:
        """An error names its line, unless the setting is one of those that were `changed`."""
        lines = {at: line for at, line in self.lines.items() if at and at[0] not in changed}
        return validated(Study, settings, str(self.path), lines)


def _rebased(value: Any, folder: Path) -> Any:
    """A path may be written with either slash."""
    if isinstance(value, list):
        return [_rebased(item, folder) for item in value]
    if isinstance(value, dict) and "file" in value:
        return {**value, "file": _rebased(value["file"], folder)}
    if isinstance(value, str):
        return str(folder / Path(value.strip().replace("\\", "/")).expanduser())
    return value
