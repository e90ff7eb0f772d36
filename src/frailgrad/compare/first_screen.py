"""What a comparison comes to: how much moved, why, and what the audits say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.compare.changes import LIABILITY
from frailgrad.compare.comparison import UNMOVED, WHOSE, Comparison, Measure
from frailgrad.compare.liability import EARNED, PAYMENTS, STEPS
from frailgrad.compare.movement import CAUSES
from frailgrad.groups import group_label
from frailgrad.printing import with_and
from frailgrad.report.answer import outcome_in_words
from frailgrad.report.main_values import is_given
from frailgrad.report.results import Results
from frailgrad.report.study_tables import Shown
from frailgrad.report.words import capital, model_words
from frailgrad.study.records import REJECTED, WORST_FIRST, GroupVerdict

_MOST_LIVES, _MOST_NAMED = 4, 2


@dataclass(frozen=True)
class Moved:
    """A `change` in words, and the two values that it lies `between`."""

    change: str
    between: str


def headline(comparison: Comparison) -> str:
    """How far the liability or else the main value moved, and the largest cause."""
    if len(steps := comparison.table(LIABILITY)):
        return _on_the_liability(steps)
    if not comparison.measures:
        return "The two studies have no value in common."
    main = main_measure(comparison)
    if all(one.rows["change"].abs().max() < UNMOVED for one in comparison.measures):
        return "No main value moved."
    across = f" across the {len(main.rows):,} {comparison.lives}" if len(main.rows) > 1 else ""
    text = f"{main.name} {_how_it_moves(main)}{across}."
    shares = _shares_of_causes(comparison)
    if len(shares.columns) and shares.notna().all(axis=None):
        which = "The only cause" if len(shares.columns) == 1 else "The largest cause"
        on_average = ", on average," if len(shares) > 1 and len(shares.columns) > 1 else ""
        text += f" {which}{on_average} is {CAUSES[shares.columns[0]]}."
    return text


def main_measure(comparison: Comparison) -> Measure:
    return (comparison.epvs or comparison.measures)[0]


def _on_the_liability(steps: pd.DataFrame) -> str:
    old, new = steps["liability"].iloc[[0, -1]]
    if abs(new - old) <= UNMOVED * old:
        return f"The liability stays at {new:,.0f}."
    share = f" ({abs(new / old - 1):.2%})" if old else ""
    text = f"The liability {'rises' if new > old else 'falls'} by {abs(new - old):,.0f}{share}"
    text += f", from {old:,.0f} to {new:,.0f}."
    is_expected = steps["step"].isin([EARNED, PAYMENTS])
    others = steps["change"][steps["step"].isin(STEPS) & ~is_expected].abs().dropna()
    if not others.any():
        return text
    largest = steps.loc[others.idxmax()]
    which = "step besides the expected interest and payments" if is_expected.any() else "step"
    return (
        f"{text} The largest {which} is “{largest['description']}”, at {largest['change']:+,.0f}."
    )


def _how_it_moves(measure: Measure) -> str:
    rows = measure.rows
    low, high = rows["change"].min(), rows["change"].max()
    if max(-low, high) < UNMOVED:
        return "does not move"
    verb = "rises" if low > 0 else "falls" if high < 0 else "moves"
    if len(rows) == 1:
        old, new = (format(rows[age].item(), measure.spec) for age in ("old", "new"))
        size = "" if measure.is_ratio else f" by {abs(low):.2%},"
        return f"{verb}{size} from {old} to {new}"
    if measure.is_ratio:
        points = 100 * (rows["new"] - rows["old"])
        return f"moves by between {points.min():+.1f} and {points.max():+.1f} points"
    if verb == "moves":
        return f"moves by between {low:+z.2%} and {high:+z.2%}"
    least, most = (f"{size:.2%}" for size in sorted([abs(low), abs(high)]))
    return f"{verb} by {least}" if least == most else f"{verb} by between {least} and {most}"


def main_values(comparison: Comparison, every: bool = False) -> dict[str, list[Moved | None]]:
    """For each life, a cell for each measure. Of many, the lowest, middle and highest change."""
    measures = comparison.measures
    lives = dict.fromkeys(life for one in measures for life in one.rows.index)
    labels = {life: life for life in lives}
    if len(lives) > _MOST_LIVES and not every:
        order = main_measure(comparison).rows["change"].sort_values(kind="stable").index
        places = {"Lowest": 0, "Middle": len(order) // 2, "Highest": -1}
        labels = {f"{name}, {order[at]}": order[at] for name, at in places.items()}
    return {label: [_moved(one, life) for one in measures] for label, life in labels.items()}


def _moved(measure: Measure, life: str) -> Moved | None:
    if life not in measure.rows.index:
        return None
    old, new, change = measure.rows.loc[life]
    if abs(change) < UNMOVED:
        return Moved("no change", format(new, measure.spec))
    words = f"{100 * (new - old):+z.1f} points" if measure.is_ratio else f"{change:+z.2%}"
    return Moved(words, f"{old:{measure.spec}} → {new:{measure.spec}}")


def causes(comparison: Comparison) -> Shown:
    """The largest first. One that changed nothing is left out."""
    if len(steps := comparison.table(LIABILITY)):
        return _steps_by_size(steps)
    shares = _shares_of_causes(comparison)
    if shares.empty:
        return {}
    shares = shares.rename(columns=lambda name: capital(CAUSES[name]))
    shares["All together"] = main_measure(comparison).rows["change"]
    if len(shares) > _MOST_LIVES:
        ways = {"Mean": "mean", "Lowest": "min", "Highest": "max"}
        shares = pd.DataFrame({name: shares.agg(way, skipna=False) for name, way in ways.items()}).T
    cells = shares.T.rename(columns={"": "Change"}).map(_share_in_words)
    return _as_shown(cells, "Cause")


def _steps_by_size(steps: pd.DataFrame) -> Shown:
    old, new = steps["liability"].iloc[[0, -1]]
    change = steps[steps["step"].isin(STEPS)].set_index("description")["change"]
    change = change[change != 0].sort_values(key=abs, ascending=False, kind="stable")
    if change.empty:
        return {}
    change["All together"] = new - old
    cells = pd.DataFrame({"Change": change.map("{:+z,.0f}".format)})
    cells["Of the old liability"] = (change / old).map(_share_in_words) if old else ""
    cells.loc[change.isna()] = "not known", ""
    return _as_shown(cells, "Step")


def _as_shown(cells: pd.DataFrame, heading: str) -> Shown:
    classes = [""] * (len(cells) - 1) + ["marked"]
    frame = cells.rename_axis(index=heading, columns=None).reset_index()
    return {"frame": frame, "right": list(cells), "classes": classes}


def _share_in_words(share: float) -> str:
    return "not known" if np.isnan(share) else f"{share:+z.2%}"


def _shares_of_causes(comparison: Comparison) -> pd.DataFrame:
    """Of the main EPV's old value, for each life. The causes that did anything, by their size."""
    table = comparison.table("movement")
    if table.empty or not comparison.epvs:
        return pd.DataFrame()
    contract = comparison.epvs[0].contract
    assert contract is not None
    rows = table.merge(contract.astype({"term": float})).set_index(WHOSE)
    shares = rows[list(CAUSES)].div(rows["value_old"], axis=0)
    shares = shares.reindex(comparison.epvs[0].rows.index.intersection(rows.index, sort=False))
    shares = shares.loc[:, shares.ne(0).any()]
    return shares[shares.abs().mean().sort_values(ascending=False, kind="stable").index]


def verdict_lines(results: Results) -> Iterator[tuple[str, str]]:
    """The worst outcome and a sentence: on the user's table, and then on the graduations."""
    verdicts = results.audits.verdicts
    given = [one for one in verdicts if is_given(results, one)]
    fitted = [one for one in verdicts if not is_given(results, one)]
    if given:
        yield _on_verdicts("Your table" if results.has_exposure else "Your expected deaths", given)
    if fitted:
        names = {capital(model_words(one.model)) for one in fitted}
        yield _on_verdicts(names.pop() if len(names) == 1 else "The graduations", fitted)


def _on_verdicts(subject: str, verdicts: list[GroupVerdict]) -> tuple[str, str]:
    verdicts = sorted(verdicts, key=lambda one: WORST_FIRST.index(one.outcome))
    text = _tally(
        (outcome_in_words(one.outcome, one.headline), group_label(one.group)) for one in verdicts
    )
    return verdicts[0].outcome, f"{subject}: {text}."


def _tally(outcomes: Iterable[tuple[str, str]]) -> str:
    """Of pairs of an outcome and a group's label. What holds for every group is said once."""
    labels: dict[str, list[str]] = {}
    for outcome, label in outcomes:
        labels.setdefault(outcome, []).append(label)
    count = sum(map(len, labels.values()))
    if len(labels) == 1:
        everywhere = {1: "", 2: " in both groups"}.get(count, f" in all {count:,} groups")
        return next(iter(labels)) + everywhere
    if count <= _MOST_NAMED:
        return with_and(f"{outcome} for {own[0]}" for outcome, own in labels.items())
    parts = [f"{outcome} in {len(own):,}" for outcome, own in labels.items()]
    return f"{with_and(parts)} of the {count:,} groups"


def on_the_retest(comparison: Comparison) -> str:
    """On the added years, or else on all the new experience if that has changed."""
    section, exposure = comparison.section("retest"), comparison.table("exposure")
    tested = [one for one in section.retests if one.audit] if section else []
    if not tested or exposure["deaths_old"].equals(exposure["deaths_new"]):
        return ""
    parts = Counter(one.part for one in tested)
    part = max(parts, key=lambda part: (part.endswith(" alone"), parts[part]))
    tested = [one for one in tested if one.part == part]
    tested.sort(key=lambda one: WORST_FIRST.index(one.outcome))
    outcomes = _tally(
        (outcome_in_words(one.outcome, one.verdict), group_label(one.group)) for one in tested
    )
    ratios = [one.whole["ratio"] for one in tested]
    size = f"from {min(ratios):.1%} to {max(ratios):.1%}"
    if len(tested) == 1:
        size = "{ratio:.1%} (95% interval {lower:.1%} to {upper:.1%})".format_map(tested[0].whole)
    text = f"On {part}, the old graduation is {outcomes}, with A/E {size}."
    apart = sum(not one.whole["lower"] <= 1 <= one.whole["upper"] for one in tested)
    if len(tested) > 1:
        text += f" Its 95% interval excludes 100% in {apart or 'none'} of them."
    by_chance = comparison.new.settings["significance"] * len(tested)
    if tested[0].outcome == REJECTED and by_chance >= 1:
        text += f" If all were right, chance alone would reject up to about {by_chance:.0f}."
    return text


def on_the_dates(comparison: Comparison) -> list[str]:
    """A change in q includes any improvement between the dates of the two life tables."""
    return [note for note in comparison.notes("rates") if note.startswith("The date of")]


def cautions(comparison: Comparison) -> Iterator[str]:
    """What limits the comparison."""
    yield from comparison.notes("results")
    if comparison.measures and not comparison.epvs and len(comparison.table("epvs")):
        yield "The studies value no life and contract in common, so no EPV is compared."
    yield from (note for note in comparison.notes("rates") if note not in on_the_dates(comparison))
    if comparison.table(LIABILITY).empty:
        yield from comparison.notes(LIABILITY)
        yield from comparison.notes("movement") if len(comparison.table("movement")) else ()
    else:
        # The count of the policies that ended is no caution, and stays with the steps.
        yield from (note for note in comparison.notes(LIABILITY) if not note.startswith("Of the "))
    if comparison.is_alike:
        before, after = (
            {group_label(dict(sorted(group.items()))) for group in own.populations()}
            for own in (comparison.old, comparison.new)
        )
        for age, only in (("old", before - after), ("new", after - before)):
            if only:
                whom = (
                    "; ".join(sorted(only)) if len(only) <= _MOST_NAMED else f"{len(only)} groups"
                )
                yield f"Only the {age} study has {whom}, which cannot be compared."
