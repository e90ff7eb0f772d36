"""The checkout's config.yaml: the papers, and any number of studies."""

import re

from pydantic import Field, field_validator

from frailgrad.settings.base import Settings
from frailgrad.settings.papers import Papers
from frailgrad.settings.study import Study

_TAKEN = ("all", "papers", "studies", "exposure", "fits", "audit", "valuation")


class Project(Settings):
    """What `make` and `snakemake` build."""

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
