"""Which columns of a file hold the one table or scale that is wanted. If several could, it asks."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean import headers
from frailgrad.experience.clean.age_labels import first_age
from frailgrad.experience.clean.headers import is_none, named, reference, usual_role
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.read import header_text
from frailgrad.experience.read.headings import heading, label_over, sexed_columns, without_sex
from frailgrad.experience.read.layouts import rearranged
from frailgrad.experience.read.layouts.stacking import Request, stack, titled_measure
from frailgrad.experience.read.refusals import either, flag, one_of
from frailgrad.experience.read.source import Source, by_value
from frailgrad.experience.read.spellings import SEXES, spaced
from frailgrad.settings.intake import Intake

_NO_TABLE = re.compile(
    r"\b(lower|upper|lo|hi|se|sd|ci|std|error|variance|limit|crude|raw|observed|cumulative)\b"
    r"|^\d?a ?x|laps|withdr|surrender|remarri|incidence|disablement|retirement"
)
_DECORATED_Q = re.compile(r"q[a-z]{0,4}(?:[\W_]+[a-z]\b|\W)*")  # As q_x^a, or qbar_x.
_NEAR = 5
_SAYS_SCALE = re.compile(r"improv|scale|reduction|projection|\b(aa|bb)[xy]?\b")
_SAYS_WHAT = re.compile(r"rate|hazard|force|central|value")


@dataclass(frozen=True)
class Wanted:
    """`roles` are those of its values. `suits` says whether rates by age could be them."""

    noun: str
    roles: tuple[str, ...]
    suits: Callable[[Array, Array], bool]


@dataclass(frozen=True)
class _Reading:
    """A column of the rearranged file, made of the file's own `columns`."""

    position: int
    columns: list[int]
    role: str | None
    is_named: bool
    """Whether the file's own header names that role."""
    suits: bool


def like_mortality(age: Array, rate: Array) -> bool:
    """Whether rates rise through adult life as those of death do."""
    adult = (age >= 30) & (age <= 95) & (rate > 0)
    if len(np.unique(age[adult])) < 3 or rate[adult].max() > 1 or not np.ptp(rate[adult]):
        return False
    age, log_rate = age[adult], np.log(rate[adult])
    return bool(np.polyfit(age, log_rate, 1)[0] > 0.02 and np.corrcoef(age, log_rate)[0, 1] > 0.85)


def like_improvement(age: Array, rate: Array) -> bool:
    small = len(rate) > 1 and np.abs(rate).max() < 0.5 and np.median(np.abs(rate)) < 0.06
    return bool(small and rate.any() and not like_mortality(age, rate))


TABLE = Wanted("table", ("qx", "lx", "mu"), like_mortality)
SCALE = Wanted("scale", ("improvement",), like_improvement)


def in_rows(source: Source, intake: Intake, wanted: Wanted) -> Source:
    """The file with its panels, sexes and years below each other, and with notes of its own."""
    request, notes, warnings = _request(intake, wanted), len(source.notes), len(source.warnings)
    stacked = source
    while further := rearranged(stacked, request):
        stacked = further
    if stacked is not source:
        stacked.notes, stacked.warnings = list(source.notes), list(source.warnings)
        del source.notes[notes:], source.warnings[warnings:]
    return stacked


def one_table(
    source: Source, stacked: Source, intake: Intake, wanted: Wanted
) -> tuple[Source, Intake]:
    """The file or its `stacked` form, with settings that name the columns to be read."""
    for role in wanted.roles:
        if not is_none(name := intake.columns.get(role, "none")):
            positions = _named(source, name)
            return _taking(source, positions, role, intake) if positions else (stacked, intake)
    readings = _readings(source, stacked, intake, wanted)
    by_header = [reading for reading in readings if reading.is_named]
    if by_header:
        best = min(_rank(stacked, reading, wanted) for reading in by_header)
        chosen = [reading for reading in by_header if _rank(stacked, reading, wanted) == best]
        rivals = [r for r in readings if r not in chosen and r.suits and r.role in (None, "qx")]
        rivals = [rival for rival in rivals if _is_near(source, rival, chosen[0], intake)]
        if len(chosen) > 1 or any(_is_apart(source, rival, chosen[0]) for rival in rivals):
            raise _which(source, stacked, [*chosen, *rivals], wanted)
        if rivals:
            others = ", ".join(f"'{x}'" for r in rivals for x in stacked.own_headers([r.position]))
            warning = f"Not used, though they hold such rates too: {others} (`columns`)."
            source.warn(warning)
            stacked.warn(warning)
    else:
        chosen = [reading for reading in readings if reading.suits] or readings
        if len(chosen) > 1:
            raise _which(source, stacked, chosen, wanted)
    if not chosen:
        survival = [at for at, header in enumerate(source.header) if headers.key(header) == "px"]
        return source, naming(intake, {"qx": survival[0]}) if len(survival) == 1 else intake
    [reading] = chosen
    role = reading.role or _unnamed_role(source, stacked, reading, intake, wanted)
    if len(reading.columns) > 1:
        return stacked, naming(intake, {role: reading.position})
    return _taking(source, reading.columns, role, intake)


def age_columns(source: Source) -> list[int]:
    return [at for at, header in enumerate(source.header) if usual_role(header, ["age"])]


def age_beside(source: Source, position: int) -> int | None:
    """Of several columns of ages, the nearest to the left starts a column's panel."""
    ages = age_columns(source)
    return max((at for at in ages if at < position), default=next(iter(ages), None))


def _request(intake: Intake, wanted: Wanted) -> Request:
    return Request(True, intake.where, "improvement" if wanted is SCALE else "")


def _named(source: Source, name: str) -> list[int]:
    """The file's own columns that a setting names: one, or one for each sex, as in `C,F`."""
    if len(found := headers.all_named(source, name)) == 1:
        return found
    each = [named(source, part) for part in name.split(",")] if "," in name else []
    return [] if None in each else [at for at in each if at is not None]


def _taking(
    source: Source, positions: list[int], role: str, intake: Intake
) -> tuple[Source, Intake]:
    """These columns, each with the ages of its panel."""
    if len(positions) > 1:
        return _one_for_each_sex(source, positions, role, intake)
    [position], sexed = positions, sexed_columns(source)
    own, age = {role: position}, _age_for(source, position, intake)
    apart = set()
    if position in sexed:
        apart = {at for at, column in sexed.items() if column.sex != sexed[position].sex}
    if _repeats_ages(source) and age is not None:
        own["age"], panel = age, age_beside(source, position)
        apart |= {at for at in range(len(source.header)) if age_beside(source, at + 1) != panel}
    return source, naming(intake, own, ignored=sorted(apart - {age}))


def _one_for_each_sex(
    source: Source, positions: list[int], role: str, intake: Intake
) -> tuple[Source, Intake]:
    sexed = sexed_columns(source)
    if sorted(sexed[at].sex if at in sexed else "" for at in positions) != sorted(SEXES):
        choices = either(f"columns.{role}", (reference(source, at) for at in positions))
        raise InputError(
            f"{source.name}: `columns` names several columns for {role}, and their headers do not "
            f"say that one is for each sex. Say so in `header_words`, as in "
            f"{' '.join(map(partial(headers.add_words, source), positions, SEXES))}, or name one: "
            f"{choices}."
        )
    ages = [_age_for(source, at, intake) or 0 for at in positions]
    names = source.called(ages[0]), without_sex(source.called(positions[0])) or role
    blocks = {
        sexed[at].sex: dict(zip(names, (age, at), strict=True))
        for age, at in zip(ages, positions, strict=True)
    }
    stacked = stack(source, blocks, "sex", Request(True, intake.where))
    *shared, age, rates, _ = range(len(stacked.header))
    others = [at for at in shared if not usual_role(stacked.header[at], ["year", "origin"])]
    intake = intake.model_copy(update={"ignore": []})
    return stacked, naming(intake, {"age": age, role: rates}, ignored=others)


def naming(intake: Intake, positions: Mapping[str, int], ignored: Iterable[int] = ()) -> Intake:
    """The settings with these roles given to columns, and these other columns ignored."""
    columns = intake.columns | {role: f"column {at + 1}" for role, at in positions.items()}
    ignore = intake.ignore + [f"column {at + 1}" for at in ignored]
    return intake.model_copy(update={"columns": columns, "ignore": ignore})


def _age_for(source: Source, position: int, intake: Intake) -> int | None:
    found = headers.all_named(source, intake.columns.get("age", "none"))
    return found[0] if len(found) == 1 else age_beside(source, position)


def _repeats_ages(source: Source) -> bool:
    """Whether the file has panels. `Age` beside `Age group` is one."""
    keys = [headers.key(source.header[at]) for at in age_columns(source)]
    return len(set(keys)) < len(keys)


def _readings(source: Source, stacked: Source, intake: Intake, wanted: Wanted) -> list[_Reading]:
    ignored = headers.ignored_columns(source, intake.ignore)
    taken = {at for name in intake.columns.values() for at in headers.all_named(source, name)}
    roles = [role for role in wanted.roles if role not in intake.columns]
    readings = []
    for at, header in enumerate(stacked.header):
        columns = [column.position for column in stacked.own_columns(at)]
        if not columns or not (ignored | taken).isdisjoint(columns):
            continue
        role = usual_role(header, roles)
        if role is None and (usual_role(header, headers.RANKS) or _NO_TABLE.search(spaced(header))):
            continue
        rates = (_rates(source, column, intake) for column in columns[-2:])
        suits = any(wanted.suits(own.index.to_numpy(float), own.to_numpy()) for own in rates)
        is_named = bool(role and usual_role(without_sex(source.header[columns[0]]), roles))
        if role or suits:
            readings.append(_Reading(at, columns, role, is_named, suits))
    return readings


def _rank(source: Source, reading: _Reading, wanted: Wanted) -> tuple[int, int, bool]:
    """A life table's Lx is years lived."""
    assert reading.role is not None
    header = source.header[reading.position]
    own = source.own_headers([reading.position])[0]
    is_years = reading.role == "lx" and "L" in own
    return wanted.roles.index(reading.role), headers.rank_of(header, reading.role), is_years


def _rates(source: Source, position: int, intake: Intake) -> pd.Series:
    """A column's numbers by age, read roughly."""
    cells, age_column = source.first.cells, _age_for(source, position, intake) or 0
    if position == age_column or not len(source.first):
        return pd.Series(dtype=float)
    age = by_value(cells[age_column], first_age, float)
    rate = by_value(cells[position], lambda text: parse_number(text.replace(",", "."), "."), float)
    titled = header_text.rates_per(source.title)
    rate /= intake.rates_per or header_text.scale_of(source.words(position)) or titled or 1
    return pd.Series(rate, age)[np.isfinite(age) & np.isfinite(rate)]


def _is_near(source: Source, rival: _Reading, chosen: _Reading, intake: Intake) -> bool:
    """An assurance's value rises with age too, but is many times q."""
    first, second = (
        _rates(source, x.columns[0], intake).groupby(level=0).mean() for x in (rival, chosen)
    )
    ratios = (first / second).dropna()
    return chosen.role == "lx" or ratios.empty or 1 / _NEAR < ratios.median() < _NEAR


def _is_apart(source: Source, rival: _Reading, chosen: _Reading) -> bool:
    """Whether a column is another table, and not another form of the same one."""
    sexed = sexed_columns(source)

    def whose(reading: _Reading) -> set[tuple[object, ...]]:
        return {
            (label_over(source, at), sexed[at].sex if at in sexed else None, age_beside(source, at))
            for at in reading.columns
        }

    header = without_sex(source.called(rival.columns[0]))
    return not whose(rival) <= whose(chosen) or not _DECORATED_Q.fullmatch(spaced(header))


def _unnamed_role(
    source: Source, stacked: Source, reading: _Reading, intake: Intake, wanted: Wanted
) -> str:
    """A header such as `Retired` says whose rates they are, and leaves the title to say which."""
    header = stacked.called(reading.position)
    name = _reference(source, stacked, reading)
    if wanted is SCALE:
        if not _SAYS_SCALE.search(spaced(f"{header} {source.title} {source.sheet} {source.name}")):
            raise InputError(
                f"{source.name}: nothing says that '{header}' holds yearly falls in mortality. If "
                f"it does, name it in `columns`: {flag('columns.improvement', name)}."
            )
        return "improvement"
    if "probab" in header.lower():
        return "qx"
    if _SAYS_WHAT.search(spaced(header)):
        raise InputError(
            f"{source.name}: '{header}' may hold probabilities or central rates. Name it in "
            f"`columns`: {flag('columns.qx', name)} for probabilities of death, or "
            f"{flag('columns.mu', name)} for central rates or forces."
        )
    used = stacked if len(reading.columns) > 1 else source
    return "mu" if titled_measure(used, _request(intake, wanted)) in ("mx", "mu") else "qx"


def _reference(source: Source, stacked: Source, reading: _Reading) -> str:
    if len(reading.columns) == 1:
        return reference(source, reading.columns[0])
    if len(reading.columns) == 2 and set(reading.columns) <= set(sexed_columns(source)):
        return ",".join(headers.place_of(source, at) for at in reading.columns)
    return stacked.called(reading.position)


def _which(source: Source, stacked: Source, readings: list[_Reading], wanted: Wanted) -> InputError:
    choices = []
    for reading in sorted(readings, key=lambda reading: reading.columns):
        name = _reference(source, stacked, reading)
        choice = flag(f"columns.{reading.role or wanted.roles[0]}", name)
        called = " and ".join(f"'{heading(source, at)}'" for at in reading.columns[:2])
        choices.append(choice if called == f"'{name}'" else f"{choice} for {called}")
    return InputError(
        f"{source.name} holds more than one {wanted.noun}. Choose with `columns`, by header or by "
        f"letter, with a comma between a column for each sex: {one_of(choices)}."
    )
