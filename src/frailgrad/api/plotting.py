"""The report's figures for a user of Python, who can show them with pyplot and change them."""

from __future__ import annotations

import math

from matplotlib import pyplot
from matplotlib.figure import Figure

from frailgrad.errors import InputError
from frailgrad.groups import Group, group_label
from frailgrad.report import drawing
from frailgrad.report.contents import MOST_GROUPS_IN_FULL, Contents
from frailgrad.report.results import Results
from frailgrad.report.style import literal, new_figure, styled
from frailgrad.report.words import model_words
from frailgrad.study.records import REJECTED

_RATES = "rates"


def plot(results: Results, name: str, wanted: Group) -> Figure:
    contents, populations = Contents(results), _populations(results, wanted)
    drawings = [one for group in populations for one in drawing.of_population(contents, group)]
    for choice in results.choices:
        if any(choice.group.items() <= group.items() for group in populations):
            drawings += drawing.of_group(contents, choice.group)
            drawings += drawing.of_couple_values(contents, choice.group)
    drawings += [*drawing.of_family(contents), *drawing.of_portfolio(contents)]
    found = [one for one in drawings if one.name == name]
    if not found:
        names = ", ".join(dict.fromkeys(one.name for one in drawings))
        raise InputError(f"There is no figure '{name}' of this. There are: {names}.")
    if len(found) > 1 and name != _RATES:
        example = ", ".join(f'{column}="{value}"' for column, value in found[0].group.items())
        raise InputError(f"'{name}' is drawn for one group. Name it: plot(\"{name}\", {example}).")
    with styled():
        if name == _RATES:
            figure = _rates_in_panels(contents, populations)
        else:
            figure = found[0].figure(results.origin)
    pyplot.figure(figure)
    return figure


def _populations(results: Results, wanted: Group) -> list[Group]:
    """Those in the group that have a graduation or a table to draw."""
    if unknown := [name for name in wanted if name not in results.group_columns]:
        columns = ", ".join(results.group_columns) or "nothing"
        raise InputError(f"The study is not split by '{unknown[0]}', but by {columns}.")
    drawn = [group for group in results.populations() if results.audits.selected(group)]
    matching = [group for group in drawn if wanted.items() <= group.items()]
    if not matching:
        groups = "; ".join(map(group_label, drawn[:MOST_GROUPS_IN_FULL]))
        raise InputError(f"No graduated group has {group_label(wanted)}. Some that are: {groups}.")
    return matching


def _rates_in_panels(contents: Contents, populations: list[Group]) -> Figure:
    shown = populations[:MOST_GROUPS_IN_FULL]
    columns = min(len(shown), 2 if len(shown) <= 4 else 3)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure() if len(shown) == 1 else new_figure(5.2 * columns, 3.8 * rows + 0.3)
    for place, group in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, columns, place)
        drawing.draw_rates(contents, group, axes)
        title, verdict = group_label(group), contents.audits.selected(group)
        if verdict and verdict.outcome == REJECTED:
            title = f"{title} ({model_words(verdict.model)} is rejected by its audit)".lstrip()
        axes.set_title(literal(title))
        if len(shown) > 1:
            axes.legend(loc="lower right", fontsize=7)
    # Panels that differ only in their scale would hide how the groups differ.
    bottoms, tops = zip(*(axes.get_ylim() for axes in figure.axes), strict=True)
    for axes in figure.axes:
        axes.set_ylim(min(bottoms), max(tops))
    words = []
    if origin := contents.results.origin:
        words.append(f"{origin.capitalize()} data.")
    if len(shown) < len(populations):
        words.append(f"The first {len(shown)} of {len(populations)} groups.")
    if words:
        figure.suptitle(" ".join(words).removesuffix("."), fontsize=11)
    return figure
