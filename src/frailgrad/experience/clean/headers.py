"""Which column plays which role, and so which shape of data a file holds."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from frailgrad.errors import InputError
from frailgrad.experience.read.source import Chunk, HeaderScore, Source, matches
from frailgrad.settings.intake import HUMAN_AGE_LIMIT, Intake

# A role's usual headers, as `key` spells them. Those after a bar count only if none before it is
# in the file. Two from one rank are a question for the user.
_USUAL = {
    "birth_date": "birthdate | dob dateofbirth birthday birth born birthdt datebirth bdate "
    "datenaissance datedenaissance geburtsdatum",
    "entry_date": "entrydate dateofentry dateentry entrydt doe | startdate datestart entry enter "
    "start datejoined joindate dateofjoining dateentree eintrittsdatum | issuedate dateofissue "
    "issuedt policyissuedate commencementdate dateofcommencement inceptiondate effectivedate "
    "policystartdate policydate",
    "exit_date": "exitdate dateofexit dateexit exitdt | enddate dateend exit end stop termdate "
    "terminationdate dateoftermination leavedate dateofleaving dateleft withdrawaldate lapsedate "
    "policyenddate datesortie austrittsdatum",
    "death_date": "deathdate | dod dateofdeath datedeath deathdt deceaseddate datedied datedeces "
    "sterbedatum",
    "issue_date": "issuedate | dateofissue policyissuedate commencementdate inceptiondate",
    "status": "status exitstatus policystatus statuscode vitalstatus exitreason reasonforexit "
    "exittype exitcause causeofexit modeofexit terminationreason decrement outcome",
    "died": "died | dead death event isdead deceased deathflag deathindicator deathind | deaths",
    "entry_age": "entryage ageatentry ageentry | enter entry startage agestart agein start "
    "| issueage ageatissue",
    "exit_age": "exitage ageatexit ageexit | exit endage ageend ageout stop end",
    "id": "lifeid personid memberid insuredid clientid customerid memberno membernumber | id "
    "| policyid policyno policynumber policynum polnum polno contractid contractnumber",
    "couple_id": "coupleid | couple pairid coupleno",
    "sex": "sex | gender sexe geschlecht sexcode gendercode",
    "sum_assured": "sumassured | suminsured faceamount facevalue benefitamount deathbenefit "
    "| amount",
    "origin": "origin",
    "age": "age | x agex ages attainedage agelast agelastbirthday agenearest agenearestbirthday "
    "ageband agegroup alter",
    "width": "width bandwidth",
    "year": "year | calendaryear calyear",
    "deaths": "deaths | dx d death died actualdeaths observeddeaths numberofdeaths noofdeaths "
    "deathcount ndeaths",
    "crude_q": "crudeq crudeqx | rawq rawqx observedq observedqx | qx q",
    "crude_mu": "crudemu crudemx | mx centraldeathrate",
    "exposure": "centralexposure centralexposedtorisk centraletr exc ecx personyears lifeyears "
    "pyears | exposure exposures exposureyears | ex e etr exposedtorisk exposed",
    "initial_exposure": "initialexposure initialexposedtorisk initialetr",
    "qx": "qx | q graduatedq graduatedqx mortalityrate probabilityofdeath",
    "mu": "mu | mux μ μx forceofmortality hazard | mx",
    "lx": "lx | l survivors",
}
_RANKS = {role: [rank.split() for rank in usual.split("|")] for role, usual in _USUAL.items()}
_AGE_OR_DATE = {"entry", "enter", "start", "exit", "end", "stop"}
_SCALE = re.compile(r"(?:per\s*)?(100[ ,.]?000|1[ ,.]?000)(?!\d)|(per\s*mille|‰)|(per\s*cent|%)")

_OF_ANY_LIFE = ["id", "couple_id", "sex", "sum_assured", "origin"]
# For each shape: what it needs, as lists of alternatives, and what else it can use.
_SHAPES = {
    "census": (
        [
            ["birth_date"],
            ["entry_date"],
            ["exit_date", "death_date"],
            ["status", "died", "death_date"],
        ],
        ["issue_date", *_OF_ANY_LIFE],
    ),
    "lives": ([["entry_age"], ["exit_age"], ["died", "status"]], _OF_ANY_LIFE),
    "grouped": (
        [["age"], ["deaths", "crude_q", "crude_mu"], ["exposure", "initial_exposure"]],
        ["width", "year", "sex", "origin"],
    ),
    "table": ([["age"], ["qx", "lx", "mu"]], ["sex", "year"]),
}
# A role is not looked for when one of these, which says the same, has a column.
_OUTRANKED_BY = {
    "status": ["died"],
    "crude_q": ["deaths"],
    "crude_mu": ["deaths", "crude_q"],
    "lx": ["qx"],
    "mu": ["qx", "lx"],
}
SHAPE_NAMES = {
    "census": "a census by dates",
    "lives": "lives by age",
    "grouped": "grouped deaths and exposure",
    "table": "a mortality table",
}


def key(header: str) -> str:
    """A header without its case, accents, punctuation, rate scale and bracketed units."""
    text = _SCALE.sub("", unicodedata.normalize("NFKD", header).casefold())
    text = re.sub(r"\((?!x\)|central\)|initial\)).*?\)|\[.*?\]", "", text)
    return _squeeze(re.sub(r"(.*)\((central|initial)\)", r"\2\1", text))


def rate_scale(header: str) -> int | None:
    """What a header such as `qx per mille` says its rates are out of."""
    found = _SCALE.search(header.casefold())
    if not found:
        return None
    return int(re.sub(r"\D", "", found[1])) if found[1] else 1000 if found[2] else 100


def header_score(intake: Intake) -> HeaderScore:
    known = {name for ranks in _RANKS.values() for rank in ranks for name in rank}
    known |= {key(name) for name in [*intake.columns.values(), *intake.by, *intake.where]} - {""}
    keys = cache(key)
    return lambda row: len(known.intersection(keys(cell) for cell in row if len(cell) < 200))


@dataclass(frozen=True)
class Layout:
    """A file's shape, and the position of the column for each role it fills."""

    source: Source
    shape: str
    roles: dict[str, int]

    def header(self, role: str) -> str:
        return self.source.header[self.roles[role]].strip()

    def find(self, name: str) -> int | None:
        """The column that a setting calls by its role, its header or any header for sex."""
        if name.lower() in self.roles:
            return self.roles[name.lower()]
        position = _named(self.source, name)
        means_sex = any(key(name) in rank for rank in _RANKS["sex"])
        return self.roles.get("sex") if position is None and means_sex else position

    def require(self, name: str, setting: str) -> int:
        position = self.find(name)
        if position is None:
            raise _no_column(self.source, name, setting)
        return position

    def __str__(self) -> str:
        pairs = ", ".join(f"{role} = '{self.header(role)}'" for role in self.roles)
        return f"It holds {SHAPE_NAMES[self.shape]}: {pairs}."


def recognise(source: Source, sample: Chunk, intake: Intake, shapes: list[str]) -> Layout:
    """The first of `shapes` that the columns allow, favouring one whose roles the user named."""
    options = []
    for shape in shapes:
        needs, extras = _SHAPES[shape]
        wanted = [*dict.fromkeys(role for need in needs for role in need), *extras]
        candidates = _candidates(source, sample, intake, wanted)
        if intake.max_age > HUMAN_AGE_LIMIT or _is_none(intake.columns.get("entry_age")):
            needs = [need for need in needs if need != ["entry_age"]]
        missing = [need for need in needs if not any(role in candidates for role in need)]
        named = sum(role in intake.columns for role in wanted)
        options.append(
            ((named, not missing, len(needs) - len(missing)), shape, candidates, missing)
        )
    _, shape, candidates, missing = max(options, key=lambda option: option[0])
    if missing:
        raise _incomplete(source, shape, missing)
    for role, positions in candidates.items():
        if len(positions) > 1:
            rivals = " or ".join(f"'{source.header[position].strip()}'" for position in positions)
            raise InputError(
                f"{source.name}: the {role} column could be {rivals}. Choose with the setting "
                f"`columns` (--column {role}=NAME)."
            )
    return Layout(source, shape, {role: positions[0] for role, positions in candidates.items()})


def _candidates(
    source: Source, sample: Chunk, intake: Intake, wanted: list[str]
) -> dict[str, list[int]]:
    """The columns that could fill each role: the one the user named, or else the usual ones."""
    named = {}
    for role in wanted:
        name = intake.columns.get(role)
        if name is not None and not _is_none(name):
            position = _named(source, name)
            if position is None:
                raise _no_column(source, name, "columns")
            named[role] = [position]
    found = dict(named)
    keys = [key(header) for header in source.header]
    for role in sorted(wanted, key=lambda role: role == "status"):
        outranked = any(other in found for other in _OUTRANKED_BY.get(role, ()))
        overruled = any(role in _OUTRANKED_BY.get(other, ()) for other in named)
        idle = role == "issue_date" and "duration" not in intake.by
        if role in intake.columns or outranked or overruled or idle:
            continue
        taken = {position for positions in found.values() for position in positions}
        for rank in _RANKS[role]:
            fitting = [
                position
                for position, name in enumerate(keys)
                if name in rank and position not in taken and _suits(role, name, sample, position)
            ]
            if fitting:
                found[role] = fitting
                break
    return {role: found[role] for role in wanted if role in found}


def _suits(role: str, name: str, sample: Chunk, position: int) -> bool:
    """A header such as `entry` may stand over ages or dates, so its values decide."""
    if name not in _AGE_OR_DATE:
        return True
    values = sample.cells[position][:1000].drop_null()
    ages = matches(values, r"^\s*\d{1,3}([.,]\d*)?([eE][+-]\d+)?\s*$").sum() > len(values) / 2
    return bool(ages) == role.endswith("_age")


def _named(source: Source, name: str) -> int | None:
    for spelling in (str.strip, _squeeze):
        found = [i for i, header in enumerate(source.header) if spelling(header) == spelling(name)]
        if len(found) > 1:
            raise InputError(f"{source.name} has {len(found)} columns called '{name}'. Rename one.")
        if found:
            return found[0]
    return None


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def _is_none(name: str | None) -> bool:
    return name is not None and name.strip().lower() in ("", "none")


def _listing(source: Source) -> str:
    names = [header.strip()[:40] for header in source.header if header.strip()]
    return f"Its columns are: {', '.join(names[:40])}{', ...' * (len(names) > 40)}."


def _no_column(source: Source, name: str, setting: str) -> InputError:
    return InputError(
        f"{source.name} has no column '{name}', which the setting `{setting}` names. "
        + _listing(source)
    )


def _incomplete(source: Source, shape: str, missing: list[list[str]]) -> InputError:
    lacking = "; ".join(" or ".join(need) for need in missing)
    advice = f"Name a column with the setting `columns` (--column {missing[0][0]}=NAME)."
    if ["entry_age"] in missing:
        advice += (
            " If every life is watched from time 0, give entry_age=none, and raise `max_age` if "
            "the times are not ages."
        )
    return InputError(
        f"{source.name}, read as {SHAPE_NAMES[shape]}, has no column for: {lacking}. "
        f"{_listing(source)} {advice}"
    )
