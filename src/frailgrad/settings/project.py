"""The checkout's config.yaml: the papers, and any number of studies."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from frailgrad.settings.base import Settings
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
    ours, warnings = {}, []
    for key, value in config.items():
        near = get_close_matches(str(key).lower(), Project.model_fields, n=1, cutoff=0.65)
        if key in Project.model_fields or (
            near and near[0] not in config and isinstance(value, dict)
        ):
            ours[key] = value  # a misspelt key is refused with the rest
        elif near or key in Study.model_fields:
            advice = (
                f"Did you mean '{near[0]}'?" if near else "A study's settings go under its name."
            )
            warnings.append(f"config.yaml: '{key}' is left to your own rules. {advice}")
    return validated(Project, ours, "config.yaml"), warnings
