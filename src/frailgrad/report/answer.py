"""What a study comes to. The report's first screen, the workbook and the terminal all show it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from frailgrad.fitting.auto.graduation import WEIGHT
from frailgrad.groups import group_label
from frailgrad.printing import counted, with_and
from frailgrad.report.cautions import Caution, cautions_of, material
from frailgrad.report.main_values import Liability, MainValues, is_given, liability, main_values
from frailgrad.report.results import Results
from frailgrad.report.statement import (
    basis_sentence,
    couple_lines,
    graduation_name,
    relativity_lines,
    shock_lines,
    trend_lines,
)
from frailgrad.settings.methods import TABLE, method_named
from frailgrad.study.records import ACCEPTED, REJECTED, TOO_THIN, WORST_FIRST, GroupVerdict

OUTCOMES = {ACCEPTED: "accepted", TOO_THIN: "too thin to tell", REJECTED: "rejected"}
NEWLY_SELECTED = "A life is newly selected."
_MOST_VERDICTS, _MOST_NAMED, _MOST_ROWS, _MOST_FINDINGS = 4, 3, 6, 3
_COUNT_PASSED = re.compile(r"(?<=^Accepted: the graduation passes all )\d+")
# A headline's findings after its first, which are left to the detail when there are many verdicts.
_FURTHER_FINDINGS = re.compile(
    r"(?<=\. )(Mortality|Deaths|Claims|The (fit|shape|effect)|\d{4}) .*?\. "
    r"(?=\d+ of \d+ tests fail)"
)


@dataclass(frozen=True)
class VerdictLine:
    """The `headline` on a `subject`. `whom` names its groups, if the study has any."""

    whom: str
    subject: str
    outcome: str
    headline: str

    def __str__(self) -> str:
        text = f"{self.subject}. {self.headline}"
        return f"{self.whom}: {text}" if self.whom else text


@dataclass(frozen=True, kw_only=True)
class Answer:
    """Its sentences may hold backticks and models' names: show them through `plain` or `prose`."""

    title: str
    data: str
    """The size and the span of the experience."""
    basis: str
    verdicts: list[VerdictLine]
    values: list[MainValues]
    """Those of every group. `few_values` are short enough for a summary."""
    on_values: str
    liability: Liability | None
    findings: list[str]
    """What else was found: a trend, couples' values, relativities, shocks and missing factors."""
    warnings: list[Caution]
    """The material ones, each said once."""
    cautions: list[Caution]
    """All of them, for each group."""

    @cached_property
    def measures(self) -> list[str]:
        """The names of the main values."""
        return list(dict.fromkeys(name for row in self.values for name in row.estimates))

    @cached_property
    def ranked_by(self) -> str:
        """The main value by which many groups are put in order: A/E, or else the first EPV.

        The lives of one group share its A/E, so that cannot order them.
        """
        names = self.measures
        if len({group_label(row.group) for row in self.values}) < len(self.values):
            names = [name for name in names if not name.startswith("A/E")] or names
        return names[0] if names[0].startswith("A/E") else names[min(1, len(names) - 1)]

    def in_order(self) -> list[MainValues]:
        known = [row for row in self.values if self.ranked_by in row.estimates]
        known = [row for row in known if row.estimates[self.ranked_by].value >= 0]
        return sorted(known, key=lambda row: row.estimates[self.ranked_by].value)

    @property
    def on_rejection(self) -> str:
        """A sentence, if any value rests on rates that the audit rejects."""
        rejected = [row.label for row in self.values if row.is_valued and row.outcome == REJECTED]
        if not (rejected and self.on_values):
            return ""
        if len(rejected) == sum(row.is_valued for row in self.values):
            return "These values rest on rates that the audit rejects."
        whom = "; ".join(rejected) if len(rejected) <= _MOST_NAMED else f"{len(rejected):,} groups"
        return f"The values of {whom} rest on rates that the audit rejects."

    @property
    def has_intervals(self) -> bool:
        return any(one.interval for row in self.values for one in row.estimates.values())

    @property
    def labelled_values(self) -> list[tuple[str, MainValues]]:
        return [(row.label, row) for row in self.values]

    @property
    def on_few_values(self) -> str:
        if len(self.few_values) == len(self.values):
            return ""
        count = sum(row.is_valued for row in self.values) or len(self.values)
        which = f"all {count:,}" if count == len(self.values) else f"the {count:,} that are valued"
        return f"Lowest and highest are by {self.ranked_by}, among {which}."

    @cached_property
    def few_values(self) -> list[tuple[str, MainValues]]:
        """Each with its label. Of many groups, the lowest, the middle and the highest."""
        if len(self.values) <= _MOST_ROWS:
            return self.labelled_values
        ordered = self.in_order()
        if len(rows := [row for row in ordered if row.is_valued] or ordered) < 3:
            return self.labelled_values[:_MOST_ROWS]
        places = {"Lowest": 0, "Middle": len(rows) // 2, "Highest": -1}
        return [(f"{name}, {rows[at].label}", rows[at]) for name, at in places.items()]


def answer_of(results: Results) -> Answer:
    cautions, kind = cautions_of(results), "Mortality study"
    if not results.has_exposure:
        kind = "Actual over expected"
    origin = f" ({results.origin} data)" if results.origin else ""
    return Answer(
        title=f"{kind}: {results.settings['name']}{origin}",
        data=_data_in_words(results),
        basis=basis_sentence(results),
        verdicts=_verdict_lines(results),
        values=main_values(results),
        on_values=_on_values(results),
        liability=liability(results),
        findings=list(_findings(results)),
        warnings=material(cautions, results),
        cautions=cautions,
    )


def _data_in_words(results: Results) -> str:
    summary, exposure = results.experience["summary"], results.table("exposure")
    words = counted(round(summary["deaths"]["used"]), "death")
    if results.has_exposure and not results.deaths_only:
        words += f" in {exposure['central_exposure'].sum():,.0f} years of exposure"
    if "age" in exposure and exposure["age"].nunique() > 1:
        last = (exposure["age"] + exposure.get("width", 1) - 1).max()
        words += f", at ages {exposure['age'].min():g} to {last:g}"
    if "exposure_by_year" in results:
        years = results.table("exposure_by_year")["year"].astype(int)
        first, last = years.min(), years.max()
        words += f", from {first} to {last}" if first < last else f", in {first}"
    if len(results.choices) > 1:
        words += f", in {len(results.choices):,} groups by {with_and(results.experience['by'])}"
    return f"{words}."


def _findings(results: Results) -> Iterator[str]:
    """Those of many groups would crowd out the rest."""
    if len(results.choices) <= _MOST_FINDINGS:
        yield from trend_lines(results)
        yield from couple_lines(results)
        yield from relativity_lines(results)
        yield from shock_lines(results)
    yield from results.audits.further_factors


def _on_values(results: Results) -> str:
    valued = [note for note in results.life_notes if note.valued]
    if not valued:
        return ""
    interest = results.interest
    rate = "the yield curve given" if isinstance(interest, dict) else f"{100 * interest:g}% a year"
    sentences = [f"Values are of a benefit of 1, at {rate}."]
    sentences += dict.fromkeys(filter(None, (note.valuation_in_words for note in valued)))
    if results.audits.table and not method_named(results.settings["select"]).states_a_table:
        sentences.append(f"They rest on the graduation{_weight_of_the_table(results)}.")
    if "select_table" in results:
        sentences.append(NEWLY_SELECTED)
    lives = {note.valued_life for note in valued}
    if len(lives) == 1 and valued[0].valued_life:
        sentences.append(f"Valued life: {valued[0].valued_life}.")
    return " ".join(sentences)


def _weight_of_the_table(results: Results) -> str:
    rows = results.table("parameters", {"parameter": WEIGHT + TABLE.name})
    weights = list(rows["estimate"][rows["model"].isin([one.selected for one in results.choices])])
    if not weights:
        return ", and not on the table as it stands"
    span = " to ".join(dict.fromkeys(f"{weight:.0%}" for weight in (min(weights), max(weights))))
    return f", in which the table's shape has {span} of the weight"


def _verdict_lines(results: Results) -> list[VerdictLine]:
    """Those on the user's table come first, unless the study is asked to adjust it."""
    verdicts = results.audits.verdicts
    on_table = [one for one in verdicts if is_given(results, one)]
    fitted = [one for one in verdicts if not is_given(results, one)]
    most = _MOST_VERDICTS - 1 if on_table and fitted else _MOST_VERDICTS
    subjects = [on_table, fitted]
    if method_named(results.settings["select"]).states_a_table:
        subjects.reverse()
    lines = [line for own in subjects if own for line in _lines(results, own, most)]
    if len(lines) <= 2:
        return lines
    return [replace(line, headline=_FURTHER_FINDINGS.sub("", line.headline)) for line in lines]


def _lines(results: Results, verdicts: list[GroupVerdict], most: int) -> Iterator[VerdictLine]:
    alike: dict[tuple[str, str], list[GroupVerdict]] = {}
    for one in verdicts if len(verdicts) <= most else _clearest_first(results, verdicts):
        headline = _COUNT_PASSED.sub("the", one.headline)
        alike.setdefault((graduation_name(results, one), headline), []).append(one)
    everyone = len(results.populations())
    lines = [
        VerdictLine(_whom(own, everyone), subject, own[0].outcome, _shared(own, headline))
        for (subject, headline), own in alike.items()
    ]
    if len(lines) <= most:
        yield from lines
        return
    subjects = {line.subject for line in lines}
    subject = "The tables" if is_given(results, verdicts[0]) else "The graduations"
    worst = min(lines, key=lambda line: WORST_FIRST.index(line.outcome))
    yield VerdictLine(
        "",
        subjects.pop() if len(subjects) == 1 else subject,
        worst.outcome,
        _tally(results, verdicts),
    )
    yield from [line for line in lines if line.outcome == REJECTED][: most - 2]


def _shared(verdicts: list[GroupVerdict], headline: str) -> str:
    """The `headline` leaves out the count of tests, which is kept if they all have the same."""
    return verdicts[0].headline if len({one.headline for one in verdicts}) == 1 else headline


def _clearest_first(results: Results, verdicts: list[GroupVerdict]) -> list[GroupVerdict]:
    """The rejections by their least p-value, and then the others as they come."""

    def least_p_value(verdict: GroupVerdict) -> float:
        if verdict.outcome != REJECTED:
            return 1.0
        tests = results.table("tests", {**verdict.group, "model": verdict.model})
        return float(tests["p_value"].fillna(1).min())

    return sorted(verdicts, key=least_p_value)


def _whom(verdicts: Sequence[GroupVerdict], everyone: int) -> str:
    if len(verdicts) == everyone > 1:
        return "Both groups" if everyone == 2 else f"All {everyone:,} groups"
    labels = [group_label(one.group) for one in verdicts]
    if len(labels) > _MOST_NAMED:
        return f"{labels[0]} and {len(labels) - 1:,} other groups"
    return "; ".join(labels)


def outcome_in_words(outcome: str, headline: str) -> str:
    has_reservations = "reservations" in headline.partition(":")[0]
    return OUTCOMES[outcome] + (" with reservations" if has_reservations else "")


def _tally(results: Results, verdicts: Sequence[GroupVerdict]) -> str:
    ordered = sorted(verdicts, key=lambda one: WORST_FIRST.index(one.outcome))
    counts = Counter(outcome_in_words(one.outcome, one.headline) for one in ordered)
    if len(counts) == 1:
        return f"{next(iter(counts)).capitalize()} in all {len(verdicts):,} groups."
    parts = [f"{words} in {count:,}" for words, count in counts.items()]
    text = f"{with_and(parts).capitalize()} of the {len(verdicts):,} groups."
    by_chance = results.settings["significance"] * len(verdicts)
    if ordered[0].outcome == REJECTED and by_chance >= 1:
        text += f" If all were right, chance alone would reject up to about {by_chance:.0f}."
    if 0 < len(thin := [one for one in verdicts if one.outcome == TOO_THIN]) <= _MOST_NAMED:
        text += f" Too thin: {_whom(thin, len(verdicts))}."
    return text
