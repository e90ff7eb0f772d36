"""The five papers, the files that each reads, and the settings for regenerating them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from frailgrad.resources import ROOT
from frailgrad.settings.base import Settings, suggestion
from frailgrad.settings.fitting import JointLives
from frailgrad.settings.inputs import named_files
from frailgrad.settings.intake import Intake
from frailgrad.settings.valuation import read_rate

DATA = ROOT / "data" / "papers"
_OF_EXPERIENCE = {"period", "deaths_only", "late_reports"}
_OF_SEVERAL_GROUPS = ("by", "covariates", "cluster")


class Input(NamedTuple):
    """Data that a user may replace. The paper in `folder` prints it, if any does.

    `digest` starts the SHA-256 of the printed data, so that a file edited in place is noticed.
    """

    description: str
    folder: str | None = None
    digest: str | None = None
    is_table: bool = True


class Entry(NamedTuple):
    """A paper: the module that recomputes it, its inputs, how to cite it, and its constants."""

    module: str
    inputs: tuple[str, ...]
    title: str
    authors: str
    source: str
    constants: Mapping[str, Any]


INPUTS = {
    "ke_table": Input("the standard table", "2013-pensions", "68dcf5436fe8f422"),
    "insurer_table": Input("the insurer's table", "2013-pensions", "bac70e05033307c0"),
    "ke_rates": Input("the standard rates", "2019-mixture", "ab17cc46cce3bae0"),
    "aki_rates": Input("the insurers' rates", "2019-mixture", "388a52fb0a613dee"),
    "term_experience": Input(
        "the term assurance deaths", "2023-rating-up", "733aa832eb8e6726", is_table=False
    ),
    "couples": Input("the couples", is_table=False),
}

_JOURNAL = "International Journal of Statistics and Applied Mathematics"
_OF_TERM_ASSURANCE = {
    "frailty_variance": 0.14,
    "interest": 0.05,
    "benefit": 1000,
    "term": 10,
    "exposure": "paper",
}

PAPERS = {
    "2013-pensions": Entry(
        "frailgrad.papers.pensions_2013",
        ("ke_table", "insurer_table"),
        "Frailty Models: Applications in Pension Schemes",
        "Onchere",
        "MSc project, University of Nairobi, 2013",
        {
            "frailty_variance": 0.05,
            "interest": 0.05,
            "benefit": 100_000,
            "retirement_age": 65,
            "gompertz_slope": 0.1,
        },
    ),
    "2019-mixture": Entry(
        "frailgrad.papers.mixture_2019",
        ("ke_rates", "aki_rates"),
        "Frailty mixture model with application in insurance industry",
        "Onchere, Maina and Ondieki",
        f"{_JOURNAL} 4(4), 24-39, 2019",
        {"frailty_variance": None, "interest": 0.02},  # It has two variances.
    ),
    "2021-graduation": Entry(
        "frailgrad.papers.graduation_2021",
        ("term_experience",),
        "Graduation of term assurance data using frailty approach",
        "Onchere, Weke, Ottieno and Ogutu",
        "Afrika Statistika 16(3), 2805-2817, 2021",
        _OF_TERM_ASSURANCE,
    ),
    "2022-joint-life": Entry(
        "frailgrad.papers.joint_life_2022",
        ("couples",),
        "Compound joint-life annuity frailty modeling",
        "Onchere, Weke, Ottieno and Ogutu",
        "Afrika Statistika 17(2), 3199-3216, 2022",
        {"interest": 0.07, "benefit": 200_000, "closing_age": 109, "couple_ages": None},
    ),
    "2023-rating-up": Entry(
        "frailgrad.papers.rating_up_2023",
        ("term_experience",),
        "Mortality graduation using a rating up approach",
        "Onchere, Maina and Monari",
        f"{_JOURNAL} 8(5), 130-134, 2023",
        _OF_TERM_ASSURANCE,
    ),
}


class InputFiles(Intake):
    """An input's files, with any settings for reading that it needs for itself."""

    files: list[str] = Field(min_length=1)
    """One file, or several that make one experience. `file` means the same."""

    @model_validator(mode="before")
    @classmethod
    def _file_or_files(cls, given: Any) -> Any:
        if isinstance(given, list):
            return {"files": list(map(str, given))}
        if isinstance(given, dict) and "file" in given and "files" not in given:
            given = {"files" if key == "file" else key: x for key, x in given.items()}
        if isinstance(given, dict) and isinstance(given.get("files"), Path):
            return given | {"files": str(given["files"])}
        return given


class Constants(Settings):
    """Values that the papers fix. Each is by default the paper's own."""

    frailty_variance: float | None = Field(default=None, gt=0, le=100)
    """The variance that the paper's method gives every frailty. A refit estimates its own."""

    interest: float | None = None
    """The yearly rate of interest, as `0.05` or `5%`."""

    benefit: float | None = Field(default=None, gt=0)
    """The yearly pension or annuity, or the sum assured."""

    retirement_age: int | None = Field(default=None, ge=1, le=120)
    """2013: the age at which pensions start."""

    gompertz_slope: float | None = Field(default=None, gt=0, le=0.5)
    """2013: the beta of its Gompertz law."""

    term: int | None = Field(default=None, ge=1)
    """2021 and 2023: the term of the assurance, if the data have twice as many ages."""

    exposure: Literal["paper", "standard"] | None = None
    """2021 and 2023: how the paper's method counts exposure from records. `paper`: the deaths at
    each age and later. `standard`: the initial exposure of a study."""

    closing_age: int | None = Field(default=None, ge=50, le=130)
    """2022: the last age at which its own annuity is paid."""

    couple_ages: list[tuple[NonNegativeFloat, NonNegativeFloat]] | None = None
    """2022: the ages of the couples to value, such as `[[62, 65], [70, 70]]`."""

    @field_validator("interest", mode="before")
    @classmethod
    def _one_rate(cls, given: Any) -> float | None:
        if isinstance(given, dict):
            raise ValueError("the papers' formulas take one rate, and no yield curve")
        return None if given is None else read_rate(given)

    @field_validator("couple_ages", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        return JointLives(couple_ages=given).couple_ages


class Rerun(Constants):
    """What one paper is given besides its files: the constants that differ from its own, and the
    settings for reading each input that has any.
    """

    reading: dict[str, Intake] = Field(default_factory=dict)

    @property
    def changed(self) -> dict[str, Any]:
        return self.model_dump(exclude={"reading"}, exclude_none=True)


class Papers(Constants, Intake):
    """Which papers are regenerated, and from what.

    A setting for reading applies to every input that is replaced, and `ages` to the others too.
    """

    names: list[str] = Field(default=list(PAPERS), min_length=1)
    """The papers to regenerate."""

    inputs: dict[str, Path | InputFiles] = Field(default_factory=dict)
    """Files to use in place of the printed data, by input: the mortality tables `ke_table` and
    `insurer_table` (2013), `ke_rates` and `aki_rates` (2019), and the experience
    `term_experience` (2021, 2023) and `couples` (2022). Each is a file, a list of files, or `file`
    with settings for reading it. Such settings directly under `papers` apply to them all."""

    seed: int = Field(default=1, ge=0)
    """The seed of the Markov chains and of every simulation."""

    @field_validator("names")
    @classmethod
    def _known_papers(cls, given: list[str]) -> list[str]:
        _refuse_unknown("paper", given, PAPERS)
        return [name for name in PAPERS if name in given]

    @field_validator("inputs")
    @classmethod
    def _known_inputs(cls, given: dict[str, Path | InputFiles]) -> dict[str, Path | InputFiles]:
        _refuse_unknown("input", given, INPUTS)
        return given

    @model_validator(mode="after")
    def _every_setting_has_a_use(self) -> Self:
        reruns = [self.rerun(name) for name in self.names]
        readings = [one for rerun in reruns for one in rerun.reading.values()]
        for setting in _OF_SEVERAL_GROUPS:
            if any(getattr(one, setting) for one in (self, *readings)):
                raise ValueError(
                    f"the papers graduate one group of lives, so they take no `{setting}`. Keep "
                    "one group with `where`."
                )
        used = {setting for one in readings for setting in one.model_fields_set}
        used |= {setting for name in self.names for setting in PAPERS[name].constants}
        for setting in sorted(self.model_fields_set - used - {"names", "inputs", "seed"}):
            if setting in Constants.model_fields:
                raise ValueError(f"`{setting}` is no constant of {' or '.join(self.names)}.")
            if self.inputs and setting in _OF_EXPERIENCE:
                raise ValueError(f"`{setting}` is for experience, and the inputs given are tables.")
            raise ValueError(
                f"`{setting}` says how to read a file, and none that it could apply to is given. "
                "Name one with --input NAME=FILE (`inputs`)."
            )
        return self

    def rerun(self, name: str) -> Rerun:
        """The settings that bear on one paper."""
        entry = PAPERS[name]
        given = {setting: getattr(self, setting) for setting in entry.constants}
        changed = {key: x for key, x in given.items() if x not in (None, entry.constants[key])}
        reading = {needed: own for needed in entry.inputs if (own := self._reading(needed))}
        return Rerun(**changed, reading=reading)

    def files_of(self, name: str) -> list[Path]:
        """Those that replace an input."""
        given = self.inputs[name]
        texts = given.files if isinstance(given, InputFiles) else [str(given)]
        return list(named_files(texts).values())

    def _reading(self, name: str) -> dict[str, Any]:
        shared = set(Intake.model_fields) - (_OF_EXPERIENCE if INPUTS[name].is_table else set())
        if name not in self.inputs:
            shared = {"ages"} if INPUTS[name].folder else set()
        settings = self.model_dump(mode="json", include=shared, exclude_unset=True)
        if isinstance(own := self.inputs.get(name), InputFiles):
            settings |= own.model_dump(mode="json", exclude={"files"}, exclude_unset=True)
        return settings


def paper_files(name: str, settings: Papers) -> dict[str, Path]:
    """Every file that a paper reads: its inputs by name, then `printed/table-1.csv` and so on.

    An input's further files are `term_experience/2` and so on.
    """
    files = {}
    for needed in PAPERS[name].inputs:
        if needed in settings.inputs:
            files[needed], *further = settings.files_of(needed)
            files |= {f"{needed}/{place}": path for place, path in enumerate(further, start=2)}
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
