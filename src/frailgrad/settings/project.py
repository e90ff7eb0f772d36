"""The checkout's config.yaml: the papers, and any number of studies."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from frailgrad.settings.base import Settings, suggestion
from frailgrad.settings.papers import Papers
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study

_TAKEN = ("all", "papers", "studies", "exposure", "fits", "audit", "valuation")


class Project(Settings):
    """What `make` and `snakemake` build. Other keys are for the user's own rules."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    papers: Papers | None = None
    """The papers to regenerate, into results/papers/."""

    studies: dict[str, Study] = Field(default_factory=dict)
    """Studies by name. Each goes into results/<name>/, and its name is a target."""

    @field_validator("studies")
    @classmethod
    def _names_suit_folders(cls, studies: dict[str, Study]) -> dict[str, Study]:
        for name, study in studies.items():
            if not re.fullmatch(r"[A-Za-z][\w-]*", name) or name in _TAKEN:
                raise ValueError(
                    f"'{name}' cannot name a study. Use letters, digits, - and _, starting with a "
                    f"letter, and none of {', '.join(_TAKEN)}."
                )
            if study.out is not None:
                raise ValueError(f"'{name}' goes into results/{name}/, so leave `out` out.")
        return studies


def read_project(config: Mapping[str, Any]) -> tuple[Project, list[str]]:
    """Our part of a config, and a warning for each other key that looks meant for us."""
    absent = [key for key in Project.model_fields if key not in config]
    misspelt = {key for key in config if get_close_matches(str(key).lower(), absent, cutoff=0.65)}
    ours = {key: config[key] for key in config if key in Project.model_fields}
    warnings = [
        f"config.yaml: '{key}' is left to your own rules. To set it for a study, put it under the "
        "study's name in `studies`."
        for key in config
        if key in Study.model_fields
    ]
    if not ours:
        ours = {key: config[key] for key in misspelt}
    else:
        warnings += [
            f"config.yaml: '{key}' is left to your own rules. {suggestion(key, absent)}"
            for key in misspelt
        ]
    return validated(Project, ours, "config.yaml"), warnings
