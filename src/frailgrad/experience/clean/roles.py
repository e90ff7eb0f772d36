"""The shapes of data that a file can hold, and which of its columns plays which role."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations

from frailgrad.errors import InputError
from frailgrad.experience.clean import headers
from frailgrad.experience.clean.age_labels import first_age
from frailgrad.experience.clean.headers import RANKS, bare_key, is_none, is_usual, key, named
from frailgrad.experience.read.header_text import scale_of, without_payments
from frailgrad.experience.read.headings import heading
from frailgrad.experience.read.refusals import either, flag, one_of
from frailgrad.experience.read.source import Chunk, Source, by_value, matches
from frailgrad.experience.read.spellings import SEXES, sex_label
from frailgrad.settings.intake import Intake


@dataclass(frozen=True)
class FileShape:
    """`needs` are roles, with a bar between alternatives. `kind` is how the rows are read.

    `also` holds headers that fill a role in this shape alone. `apart` are roles that are read even
    when another column says much the same.
    """

    name: str
    kind: str
    needs: str
    extras: str = ""
    also: dict[str, str] = field(default_factory=dict)
    apart: tuple[str, ...] = ()

    @property
    def required(self) -> list[list[str]]:
        return [need.split("|") for need in self.needs.split()]

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys(f"{self.needs} {self.extras}".replace("|", " ").split()))


_ENDS = "exit_date|death_date status|died|death_date"
_OF_A_LIFE = "id couple_id sex sum_assured count origin"
_OF_A_DATED_LIFE = f"issue_date {_OF_A_LIFE} extract_date report_date"
_EXPOSED = "exposure|initial_exposure|in_force"
_MEASURES = f"deaths|crude_q|crude_mu {_EXPOSED}"
_OF_AN_AGE = "width last_age open year sex origin"
_OF_A_CELL = f"{_OF_AN_AGE} in_force_end deaths_amount exposure_amount expected"

# Of the shapes that a file's columns allow, the first is taken.
EXPERIENCE = [
    FileShape("a census by dates", "census", f"birth_date entry_date {_ENDS}", _OF_A_DATED_LIFE),
    FileShape("lives by age", "lives", "entry_age exit_age died|status", _OF_A_LIFE),
    FileShape(
        "grouped deaths and exposure", "grouped", f"age {_MEASURES}", f"{_OF_A_CELL} duration"
    ),
    FileShape(
        "a census by issue age",
        "census",
        f"issue_age entry_date {_ENDS}",
        _OF_A_DATED_LIFE,
    ),
    FileShape(
        "grouped data by issue age and duration",
        "grouped",
        f"issue_age duration {_MEASURES}",
        "year sex origin deaths_amount exposure_amount expected",
    ),
    FileShape(
        "ages at entry and follow-up times",
        "lives",
        "entry_age follow_up died|status",
        f"start_time death_age {_OF_A_LIFE}",
        {"entry_age": "age baselineage ageatbaseline"},
    ),
    FileShape(
        "actual and expected deaths",
        "expected",
        "deaths expected",
        "age year duration sex origin deaths_amount expected_amount",
        {"deaths": "actual actuals observed actualclaims actualcount"},
    ),
]
# With `deaths_only`, which needs every life's dates. They go before the other shapes.
DEATH_LISTS = [
    EXPERIENCE[0],
    FileShape(
        "deaths by age, with birth dates",
        "census",
        "birth_date entry_age exit_age",
        f"died status {_OF_A_LIFE}",
    ),
    FileShape(
        "dates of birth and death", "census", "birth_date death_date", f"status died {_OF_A_LIFE}"
    ),
]
# Files that make a study only together with another.
HALVES = [
    FileShape(
        "a list of members",
        "members",
        "birth_date|issue_age entry_date",
        f"exit_date status died {_OF_A_DATED_LIFE}",
    ),
    FileShape(
        "a list of deaths or exits",
        "exits",
        "id death_date|exit_date",
        "status origin report_date",
        {
            "exit_date": "claimdate dateofclaim eventdate dateofevent",
            "status": "claimtype typeofclaim eventtype",
        },
    ),
    FileShape("deaths by age", "deaths", "age deaths", _OF_AN_AGE),
    FileShape("exposure by age", "exposures", f"age {_EXPOSED}", f"{_OF_AN_AGE} in_force_end"),
]
TABLE = FileShape(
    "a mortality table", "table", "age qx|lx|mu", "width last_age open sex year origin"
)
SELECT_TABLE = FileShape("a select table", "table", "age|issue_age duration qx", "sex year origin")
SCALE = FileShape("an improvement scale", "scale", "age improvement", "year sex")
IN_FORCE_FLAGS = "inforce isinforce active isactive"
PORTFOLIO = FileShape(
    "policies in force",
    "portfolio",
    "birth_date|age|issue_age sum_assured",
    "product term duration issue_date id sex count status died exit_date death_date origin "
    "extract_date increase revaluation guarantee start_age retirement_date frequency spouse_share "
    "spouse_amount spouse_age spouse_birth_date spouse_sex proportion_married",
    {
        "age": "currentage valuationage ageatvaluation exactage",
        "sum_assured": "annualamount annualpension pension pensionamount annualannuity "
        "annuityamount annualbenefit benefit annualpayment annuity payment",
        "count": "policycount policies numberofpolicies noofpolicies npolicies numpolicies",
        "issue_date": "entrydate startdate policystartdate",
        "duration": "yearsinforce",
        "status": f"{IN_FORCE_FLAGS} memberstatus membershipstatus pensionstatus schemestatus "
        "membertype",
    },
    apart=("status",),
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


Candidates = dict[str, list[int]]
_AGE_OR_DATE = {"entry", "enter", "start", "exit", "end", "stop"}
_ROW_NAMES = {"", "unnamed0", "rownames", "rowname", "rowlabels"}
_CENSUS_DATES = ["censusdate", "date", "asat", "asatdate", "valuationdate"]
# A role is not looked for when one of these, which says the same, has a column.
_OUTRANKED_BY = {
    "status": ["died"],
    "issue_age": ["birth_date"],
    "crude_q": ["deaths"],
    "crude_mu": ["deaths"],
    "in_force": ["exposure", "initial_exposure"],
    "lx": ["qx"],
    "mu": ["qx", "lx"],
}
_MAY_SHARE = [{"entry_date", "issue_date"}, {"id", "couple_id"}, {"status", "died"}]


@dataclass(frozen=True)
class Layout:
    """A file's shape, and the position of the column for each role it fills."""

    source: Source
    shape: FileShape
    roles: dict[str, int]

    def header(self, role: str) -> str:
        return self.source.words(self.roles[role])

    def find(self, name: str) -> int | None:
        """The column that a setting calls by its role, its header or any header for sex."""
        if name.lower() in self.roles:
            return self.roles[name.lower()]
        position = named(self.source, name)
        return self.roles.get("sex") if position is None and is_usual(name, "sex") else position

    def require(self, name: str, setting: str) -> int:
        position = self.find(name)
        if position is None:
            raise headers.no_column(self.source, name, setting)
        return position

    def __str__(self) -> str:
        pairs = ", ".join(f"{role} = {self._shown(role)}" for role in self.roles)
        return f"It holds {self.shape.name}: {pairs}."

    def _shown(self, role: str) -> str:
        """A column that is made of two is shown by their own headers."""
        own = list(dict.fromkeys(self.source.own_headers([self.roles[role]])))
        if len(own) == 2 and not any(sex_label(header) in SEXES for header in own):
            return " and ".join(f"'{header}'" for header in own)
        return f"'{self.header(role)}'"


def recognise(
    source: Source, sample: Chunk, intake: Intake, shapes: list[FileShape], partly: bool = False
) -> Layout:
    """The first of `shapes` that the columns allow, favouring one whose roles the user named.

    With `partly`, the columns that the user named may be in another file.
    """
    columns = {
        role: name
        for role, name in intake.columns.items()
        if not partly or is_none(name) or named(source, name) is not None
    }
    options = []
    for shape in shapes:
        candidates = _candidates(source, sample, shape, columns, intake)
        needs = shape.required
        if not intake.human or is_none(columns.get("entry_age")):
            needs = [need for need in needs if need != ["entry_age"]]
        missing = [need for need in needs if not any(role in candidates for role in need)]
        given = sum(role in columns for role in shape.roles if role in candidates)
        met = len(needs) - len(missing) if missing else 0
        merit = (not missing, given) if partly else (given, not missing, met)
        options.append((merit, shape, candidates, missing))
    _, shape, candidates, missing = max(options, key=lambda option: option[0])
    if missing:
        raise _incomplete(source, shape, missing)
    for role, positions in candidates.items():
        if len(positions) > 1:
            rivals = " or ".join(f"'{heading(source, position)}'" for position in positions)
            names = (headers.reference(source, position) for position in positions)
            raise InputError(
                f"{source.name}: the {role} column could be {rivals}. Choose with the setting "
                f"`columns`: {either(f'columns.{role}', names)}."
            )
    roles = {role: positions[0] for role, positions in candidates.items()}
    for pair in combinations(roles, 2):
        if roles[pair[0]] == roles[pair[1]] and set(pair) not in _MAY_SHARE:
            raise InputError(
                f"{source.name}: '{source.called(roles[pair[0]])}' cannot be both {pair[0]} and "
                f"{pair[1]}. Remove one or both from `columns`, or give "
                f"{one_of(flag(f'columns.{role}', 'none') for role in pair)}."
            )
    return Layout(source, shape, roles)


def _candidates(
    source: Source, sample: Chunk, shape: FileShape, columns: dict[str, str], intake: Intake
) -> Candidates:
    """The columns that could fill each role: the one the user named, or else the usual ones."""
    chosen: Candidates = {}
    for role in shape.roles:
        if role in columns and not is_none(columns[role]):
            position = named(source, columns[role])
            if position is None:
                raise headers.no_column(source, columns[role], "columns")
            chosen[role] = [position]
    found = dict(chosen)
    ignored = headers.ignored_columns(source, intake.ignore)
    for role in sorted(shape.roles, key=lambda role: role == "status"):
        outranked = any(other in found for other in _OUTRANKED_BY.get(role, ()))
        outranked &= role not in shape.apart
        outranked |= shape is PORTFOLIO and role == "issue_age" and "age" in found
        overruled = any(role in _OUTRANKED_BY.get(other, ()) for other in chosen)
        overruled |= shape is PORTFOLIO and role == "age" and "issue_age" in chosen
        overruled |= role.startswith("crude") and any(r.startswith("crude") for r in chosen)
        idle = role == "in_force_end" and "in_force" not in found
        idle |= role == "death_age"
        idle |= role == "report_date" and not intake.allows_for_delay
        if role in columns or outranked or overruled or idle:
            continue
        taken = {position for positions in found.values() for position in positions} | ignored
        free = [at for at in range(len(source.header)) if at not in taken]
        ranks = [*RANKS[role], shape.also.get(role, "").split()]
        if role == "year" and "in_force" in found:
            ranks.append(_CENSUS_DATES)
        if fitting := _usual(source, sample, shape, role, ranks, free):
            found[role] = fitting
    return {role: found[role] for role in shape.roles if role in found}


def _usual(
    source: Source,
    sample: Chunk,
    shape: FileShape,
    role: str,
    ranks: list[list[str]],
    free: list[int],
) -> list[int]:
    spellings: list[Callable[[str], str]] = [key]
    if role != "id":
        spellings.append(_amount_key if role in ("sum_assured", "spouse_amount") else bare_key)
    for spelling in spellings:
        keys = {at: spelling(source.header[at]) for at in free}
        for rank in ranks:
            fitting = [
                at for at in free if keys[at] in rank and _suits(shape, role, keys[at], sample, at)
            ]
            if role == "lx":  # A life table's Lx is years lived.
                fitting = [at for at in fitting if "L" not in source.header[at]] or fitting
            if role.startswith("spouse_"):
                fitting = [at for at in fitting if _is_of_spouse(role, source.header[at])]
            if role == "width":  # Nx is a commutation function.
                fitting = [at for at in fitting if not source.header[at].startswith("N")]
            if fitting:
                return fitting
    unnamed = 0 in free and key(source.header[0]) in _ROW_NAMES
    return [0] if role == "age" and unnamed and _are_ages(sample) else []


def _is_of_spouse(role: str, header: str) -> bool:
    """`Spouse %` is a share, and `Spouse` alone may be anything."""
    if role == "spouse_share" and key(header) in RANKS[role][-1]:
        return "%" in header or scale_of(header) == 100
    return role != "spouse_amount" or scale_of(header) != 100


def _amount_key(header: str) -> str:
    return key(without_payments(header))


def _suits(shape: FileShape, role: str, name: str, sample: Chunk, position: int) -> bool:
    """A header such as `entry` may stand over ages or dates, so its values decide."""
    if name == "deaths" and "follow_up" in shape.roles:
        return False
    if name not in _AGE_OR_DATE:
        return True
    values = sample.cells[position][:1000].drop_null()
    ages = matches(values, r"^\s*\d{1,3}([.,]\d*)?([eE][+-]\d+)?\s*$").sum() > len(values) / 2
    return bool(ages) == role.endswith("_age")


def _are_ages(sample: Chunk) -> bool:
    """Whether row names are ages. From 0 or 1 upward they may only count the rows."""
    names = sample.cells[0].drop_null()
    ages = names.filter(by_value(names, lambda text: first_age(text) in range(1000), bool))
    # In a printed table the others are the headings of its pages.
    return len(ages) > 0.6 * len(names) and ages[0].as_py().strip() not in "01"


def _incomplete(source: Source, shape: FileShape, missing: list[list[str]]) -> InputError:
    lacking = "; ".join(" or ".join(need) for need in missing)
    role = missing[0][0]
    how = ADVICE.get(role, f"--column {role}=NAME")
    if shape is PORTFOLIO and role == "birth_date":
        how = f"--column age=NAME for the age at the valuation, {how}"
    ages = [header.strip() for header in source.header if key(header) == "age"]
    advice = f"Name a column with the setting `columns` ({how})."
    if role == "birth_date" and ages and shape is not PORTFOLIO:
        advice = (
            f"If '{ages[0]}' is the age at issue, and not at a later date, give "
            f"{flag('columns.issue_age', ages[0])} (the setting `columns`)."
        )
    elif role == "age" and not source.header[0].strip():
        advice += " If the first column holds ages, and not row numbers, give --column age=column1."
    elif ["entry_age"] in missing:
        if ages:
            advice += " A length of time from an age is follow_up, and not exit_age."
        advice += (
            " If the times are not ages and every life is watched from time 0, give "
            "entry_age=none and raise `max_age`."
        )
    advice += " If its headers are on another row, set `header_row` or `cells`."
    if ["age"] in missing:
        advice += source.places.index_advice()
    return InputError(
        f"{source.name}, read as {shape.name}, has no column for: {lacking}. "
        f"{headers.listing(source)} {advice}"
    )
