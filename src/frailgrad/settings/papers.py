"""The five papers, the files that each reads, and the settings for regenerating them."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pydantic import Field, field_validator

from frailgrad.resources import ROOT
from frailgrad.settings.base import Settings, suggestion

DATA = ROOT / "data" / "papers"


class Input(NamedTuple):
    """Data that a user may replace. The paper in `folder` prints it, if any does.

    `digest` starts the SHA-256 of the printed data, so that a file edited in place is noticed.
    """

    description: str
    folder: str | None = None
    digest: str | None = None


class Entry(NamedTuple):
    """A paper: the module that recomputes it, its inputs by name, and how to cite it."""

    module: str
    inputs: tuple[str, ...]
    title: str
    authors: str
    source: str


INPUTS = {
    "ke_table": Input("the standard table", "2013-pensions", "68dcf5436fe8f422"),
    "insurer_table": Input("the insurer's table", "2013-pensions", "bac70e05033307c0"),
    "ke_rates": Input("the standard rates", "2019-mixture", "ab17cc46cce3bae0"),
    "aki_rates": Input("the insurers' rates", "2019-mixture", "388a52fb0a613dee"),
    "term_experience": Input("the term assurance deaths", "2023-rating-up", "733aa832eb8e6726"),
    "couples": Input("the couples"),
}

_JOURNAL = "International Journal of Statistics and Applied Mathematics"

PAPERS = {
    "2013-pensions": Entry(
        "frailgrad.papers.pensions_2013",
        ("ke_table", "insurer_table"),
        "Frailty Models: Applications in Pension Schemes",
        "Onchere",
        "MSc project, University of Nairobi, 2013",
    ),
    "2019-mixture": Entry(
        "frailgrad.papers.mixture_2019",
        ("ke_rates", "aki_rates"),
        "Frailty mixture model with application in insurance industry",
        "Onchere, Maina and Ondieki",
        f"{_JOURNAL} 4(4), 24-39, 2019",
    ),
    "2021-graduation": Entry(
        "frailgrad.papers.graduation_2021",
        ("term_experience",),
        "Graduation of term assurance data using frailty approach",
        "Onchere, Weke, Ottieno and Ogutu",
        "Afrika Statistika 16(3), 2805-2817, 2021",
    ),
    "2022-joint-life": Entry(
        "frailgrad.papers.joint_life_2022",
        ("couples",),
        "Compound joint-life annuity frailty modeling",
        "Onchere, Weke, Ottieno and Ogutu",
        "Afrika Statistika 17(2), 3199-3216, 2022",
    ),
    "2023-rating-up": Entry(
        "frailgrad.papers.rating_up_2023",
        ("term_experience",),
        "Mortality graduation using a rating up approach",
        "Onchere, Maina and Monari",
        f"{_JOURNAL} 8(5), 130-134, 2023",
    ),
}


class Papers(Settings):
    """Which papers are regenerated, and from what."""

    names: list[str] = Field(default=list(PAPERS), min_length=1)
    """The papers to regenerate."""

    inputs: dict[str, Path] = Field(default_factory=dict)
    """Files to use in place of the printed data, by input: the mortality tables `ke_table` and
    `insurer_table` (2013), `ke_rates` and `aki_rates` (2019), and the experience
    `term_experience` (2021, 2023) and `couples` (2022)."""

    seed: int = Field(default=1, ge=0)
    """The seed of the Markov chains and of every simulation."""

    @field_validator("names")
    @classmethod
    def _known_papers(cls, given: list[str]) -> list[str]:
        _refuse_unknown("paper", given, PAPERS)
        return [name for name in PAPERS if name in given]

    @field_validator("inputs")
    @classmethod
    def _known_inputs(cls, given: dict[str, Path]) -> dict[str, Path]:
        _refuse_unknown("input", given, INPUTS)
        return given


def paper_files(name: str, settings: Papers) -> dict[str, Path]:
    """Every file that a paper reads: its inputs by name, then `printed/table-1.csv` and so on."""
    files = {}
    for needed in PAPERS[name].inputs:
        if needed in settings.inputs:
            files[needed] = settings.inputs[needed]
        elif folder := INPUTS[needed].folder:
            files[needed] = DATA / folder / "inputs" / f"{needed}.csv"
    printed = sorted((DATA / name / "printed").glob("*.csv"))
    return files | {f"printed/{path.name}": path for path in printed}


def _refuse_unknown(kind: str, given: Iterable[str], known: Iterable[str]) -> None:
    for name in given:
        if name not in known:
            containing = [whole for whole in known if name.lower() in whole]
            hint = f"Did you mean '{containing[0]}'?" if len(containing) == 1 else None
            raise ValueError(f"unknown {kind} '{name}'. {hint or suggestion(name, list(known))}")
