"""The shapes of data that a file can hold, and what to say of a file that lacks a column."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Shape:
    """`needs` are roles, with a bar between alternatives. `kind` is how the rows are read.

    `also` holds headers that fill a role in this shape alone.
    """

    name: str
    kind: str
    needs: str
    extras: str = ""
    also: dict[str, str] = field(default_factory=dict)

    @property
    def required(self) -> list[list[str]]:
        return [need.split("|") for need in self.needs.split()]

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys(f"{self.needs} {self.extras}".replace("|", " ").split()))


_ENDS = "exit_date|death_date status|died|death_date"
_OF_A_LIFE = "id couple_id sex sum_assured count origin"
_EXPOSED = "exposure|initial_exposure|in_force"
_MEASURES = f"deaths|crude_q|crude_mu {_EXPOSED}"
_OF_AN_AGE = "width last_age open year sex origin"
_OF_A_CELL = f"{_OF_AN_AGE} in_force_end deaths_amount exposure_amount"

# Of the shapes that a file's columns allow, the first is taken.
EXPERIENCE = [
    Shape(
        "a census by dates", "census", f"birth_date entry_date {_ENDS}", f"issue_date {_OF_A_LIFE}"
    ),
    Shape("lives by age", "lives", "entry_age exit_age died|status", _OF_A_LIFE),
    Shape("grouped deaths and exposure", "grouped", f"age {_MEASURES}", f"{_OF_A_CELL} duration"),
    Shape(
        "a census by issue age",
        "census",
        f"issue_age entry_date {_ENDS}",
        f"issue_date {_OF_A_LIFE}",
    ),
    Shape(
        "grouped data by issue age and duration",
        "grouped",
        f"issue_age duration {_MEASURES}",
        "year sex origin deaths_amount exposure_amount",
    ),
    Shape(
        "ages at entry and follow-up times",
        "lives",
        "entry_age follow_up died|status",
        _OF_A_LIFE,
        {"entry_age": "age baselineage ageatbaseline"},
    ),
]
# Files that make a study only together with another.
HALVES = [
    Shape(
        "a list of members",
        "members",
        "birth_date|issue_age entry_date",
        f"exit_date status died issue_date {_OF_A_LIFE}",
    ),
    Shape(
        "a list of deaths or exits",
        "exits",
        "id death_date|exit_date",
        "status origin",
        {
            "exit_date": "claimdate dateofclaim eventdate dateofevent",
            "status": "claimtype typeofclaim eventtype",
        },
    ),
    Shape("deaths by age", "deaths", "age deaths", _OF_AN_AGE),
    Shape("exposure by age", "exposures", f"age {_EXPOSED}", f"{_OF_AN_AGE} in_force_end"),
]
TABLE = Shape("a mortality table", "table", "age qx|lx|mu", "width last_age open sex year origin")
SCALE = Shape("an improvement scale", "scale", "age improvement", "year sex")
PORTFOLIO = Shape(
    "policies in force",
    "portfolio",
    "birth_date|age sum_assured",
    "product term duration issue_date id sex count status exit_date death_date origin",
    {
        "age": "currentage valuationage ageatvaluation exactage",
        "sum_assured": "annualamount annualpension pension pensionamount annualannuity "
        "annuityamount annualbenefit benefit annualpayment",
        "issue_date": "entrydate startdate policystartdate",
        "duration": "yearsinforce",
    },
)
BY_AGE = ("grouped", "deaths", "exposures", "table")

# How to name the column for a need, by its first role. Each way of filling it means another thing.
ADVICE = {
    "birth_date": "--column birth_date=NAME, or --column issue_age=NAME for the age at issue",
    "exit_age": "--column exit_age=NAME for an age at exit, or --column follow_up=NAME for a "
    "length of time",
    "exit_date": "--column exit_date=NAME for the date of any exit, or --column death_date=NAME "
    "for one that only the dead have",
    "deaths": "--column deaths=NAME for numbers of deaths, --column crude_q=NAME for "
    "probabilities, or --column crude_mu=NAME for central rates",
    "exposure": "--column exposure=NAME for time lived, --column initial_exposure=NAME for lives "
    "at the start of the year of age, or --column in_force=NAME for counts at census dates",
    "qx": "--column qx=NAME for probabilities of death, --column mu=NAME for central rates or "
    "forces, or --column lx=NAME for survivors",
}
