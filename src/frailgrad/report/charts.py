"""Small charts as SVG within the page. They stay sharp at any width, and hundreds cost little."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from markupsafe import Markup, escape

from frailgrad.arrays import Array

MOST_SERIES = 6
# Each series has a shape as well as a colour (page.css), so that they differ in grey.
_MARKERS = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-2.8-2.8h5.6v5.6h-5.6z",
    "m0-3.8l3.6 6.4h-7.2z",
    "m0-3.8l3.8 3.8l-3.8 3.8l-3.8-3.8z",
    "m0 3.8l3.6-6.4h-7.2z",
    "m-3.6-1.2h2.4v-2.4h2.4v2.4h2.4v2.4h-2.4v2.4h-2.4v-2.4h-2.4z",
)
_DOT = "m-1.6 0a1.6 1.6 0 1 0 3.2 0a1.6 1.6 0 1 0-3.2 0"
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 12, 8, 36
_LETTER = 7
_LONGEST_LABEL, _CROWDED = 16, 60


@dataclass(frozen=True)
class Points:
    """One series: values `y` at `x`, within `lower` and `upper`, or about a `curve`."""

    label: str
    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None
    curve: Array | None = None


@dataclass(frozen=True)
class Size:
    width: int
    height: int


SMALL, LARGE = Size(330, 190), Size(440, 250)


@dataclass(frozen=True)
class _Plot:
    """The place of the axes within the picture, and the values at their ends."""

    size: Size
    across: tuple[float, float]
    up: tuple[float, float]
    bottom: float = _BOTTOM

    def x(self, value: Array | float) -> Array:
        return np.asarray(np.interp(value, self.across, (_LEFT, self.size.width - _RIGHT)).round(1))

    def y(self, value: Array | float) -> Array:
        """A value beyond an end is drawn at it."""
        ends = self.size.height - self.bottom, _TOP
        return np.asarray(np.interp(value, self.up, ends).round(1))

    def grid(self, ticks: Iterable[tuple[float, str]]) -> str:
        return "".join(
            f'{self.level(value, "grid")}<text x="{_LEFT - 5}" y="{self.y(value) + 4:g}" '
            f'text-anchor="end">{label}</text>'
            for value, label in ticks
        )

    def level(self, value: float, kind: str) -> str:
        return f'<path class="{kind}" d="M{_LEFT} {self.y(value):g}H{self.size.width - _RIGHT}"/>'

    def label(self, value: float, text: str, slanted: bool = False) -> str:
        x, y = self.x(value), self.size.height - self.bottom + 14
        if slanted:
            place = f'transform="translate({x + 4:g} {y - 3:g})rotate(-40)" text-anchor="end"'
        else:
            place = f'x="{x:g}" y="{y:g}" text-anchor="middle"'
        return f"<text {place}>{escape(text)}</text>"

    def marks(self, x: Array, y: Array, marker: str) -> str:
        places = zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        return f'<path class="mark" d="{"".join(f"M{a:g} {b:g}{marker}" for a, b in places)}"/>'

    def picture(self, title: str, across: str, parts: Iterable[str]) -> Markup:
        width, height = self.size.width, self.size.height
        return Markup(
            f'<svg class="chart" viewBox="0 0 {width} {height}" role="img" '
            f'aria-label="{escape(title)}">{"".join(parts)}<text class="axis" '
            f'x="{(width + _LEFT) / 2:g}" y="{height - 4}" text-anchor="middle">{escape(across)}'
            "</text></svg>"
        )


def interval_chart(
    series: Sequence[Points],
    levels: Sequence[str],
    title: str,
    across: str,
    *,
    is_ratio: bool = True,
    is_ordered: bool = True,
    size: Size = SMALL,
) -> Markup:
    """Estimates with their intervals. A point's `x` is its place among the `levels`.

    A ratio is shown in percent, about a line at 100%. Ordered levels need not all be labelled.
    """
    up, ticks = _linear_axis(series, is_ratio)
    labels = [_shortened(level) for level in levels]
    room, longest = (size.width - _LEFT - _RIGHT) / len(levels), _LETTER * max(map(len, labels))
    slanted = not is_ordered and longest > room - 4
    pairs = [len(one + other) / 2 for one, other in pairwise(labels)]
    step = math.ceil((12 if slanted else _LETTER * max(pairs, default=1) + 4) / room)
    bottom = _BOTTOM + (round(0.55 * longest) if slanted else 0)
    taller = Size(size.width, size.height + bottom - _BOTTOM)
    plot = _Plot(taller, (-0.5, len(levels) - 0.5), up, bottom)
    parts = [plot.grid(ticks), plot.level(1, "even") if is_ratio else ""]
    parts += [plot.label(at, labels[at], slanted) for at in range(0, len(levels), step) if longest]
    apart = min(0.7 / len(series), 11 / room)
    for number, own in enumerate(series):
        x = own.x + apart * (number - (len(series) - 1) / 2)
        marker = _DOT if len(levels) * len(series) > _CROWDED else _MARKERS[number]
        parts += [
            f'<g class="s{number}">',
            _bars(plot, x, own),
            plot.marks(x, own.y, marker),
            "</g>",
        ]
    return plot.picture(title, across, parts)


def rates_chart(series: Sequence[Points], title: str, size: Size = LARGE) -> Markup:
    """Crude rates by age about their graduated `curve`, on a log scale."""
    ages = np.concatenate([own.x for own in series])
    rates = np.concatenate([x for own in series for x in (own.y, own.curve) if x is not None])
    crude = np.concatenate([own.y[own.y > 0] for own in series])
    logs = np.log10(rates[np.isfinite(rates) & (rates > 0)])
    low = max(logs.min(), np.log10(crude.min() / 30)) if len(crude) else logs.min()
    up = low - 0.1, logs.max() + 0.1
    plot = _Plot(size, (ages.min() - 1, ages.max() + 1), up)
    digits = (1, 2, 5) if up[1] - up[0] < 2 else (1, 3) if up[1] - up[0] < 3.5 else (1,)
    ticks = [d * 10.0**power for power in range(math.floor(up[0]), 3) for d in digits]
    shown = [(math.log10(x), f"{x:g}") for x in ticks if up[0] <= math.log10(x) <= up[1]]
    parts = [plot.grid(shown), *(plot.label(age, f"{age:g}") for age in _ticks(*plot.across, 8))]
    for number, own in enumerate(series):
        assert own.curve is not None
        died, rated = own.y > 0, own.curve > 0
        line = zip(plot.x(own.x[rated]), plot.y(np.log10(own.curve[rated])), strict=True)
        parts += [
            f'<g class="s{number}"><g class="crude">',
            plot.marks(own.x[died], np.log10(own.y[died]), _MARKERS[number]),
            f'</g><path class="curve" d="M{" ".join(f"{x:g} {y:g}" for x, y in line)}"/></g>',
        ]
    return plot.picture(title, "Age", parts)


def legend(labels: Sequence[str]) -> Markup:
    """It is empty for a single series."""
    entry = Markup(
        '<span><svg viewBox="-5 -5 10 10" class="s{}" aria-hidden="true">'
        '<path class="mark" d="M0 0{}"/></svg> {}</span> '
    )
    entries = [entry.format(at, _MARKERS[at], label) for at, label in enumerate(labels)]
    return Markup('<p class="legend">{}</p>').format(Markup().join(entries) if labels[1:] else "")


def _bars(plot: _Plot, x: Array, own: Points) -> str:
    """One that runs off the chart ends in an arrow."""
    if own.lower is None or own.upper is None:
        return ""
    known = np.isfinite(own.lower) & np.isfinite(own.upper)
    x, lower, upper = plot.x(x[known]), own.lower[known], own.upper[known]
    ends = zip(x.tolist(), plot.y(lower).tolist(), plot.y(upper).tolist(), strict=True)
    strokes = [f"M{at:g} {low:g}V{high:g}" for at, low, high in ends]
    bottom, top = plot.y(np.array(plot.up))
    strokes += [f"M{at - 3:g} {top + 4:g}l3-4l3 4" for at in x[upper > plot.up[1]]]
    strokes += [f"M{at - 3:g} {bottom - 4:g}l3 4l3-4" for at in x[lower < plot.up[0]]]
    return f'<path class="bar" d="{"".join(strokes)}"/>'


def _linear_axis(
    series: Sequence[Points], is_ratio: bool
) -> tuple[tuple[float, float], list[tuple[float, str]]]:
    """It holds every estimate. An interval so wide as to flatten them runs off the edge."""
    values = np.concatenate([own.y for own in series] + ([[0.98, 1.02]] if is_ratio else []))
    limits = np.concatenate(
        [values, *(x for own in series for x in (own.lower, own.upper) if x is not None)]
    )
    reach = max(np.ptp(values), 0.5) if is_ratio else math.inf
    low = max(np.nanmin(limits), values.min() - reach / 2)
    high = min(np.nanmax(limits[np.isfinite(limits)]), values.max() + reach / 2)
    margin = 0.04 * (high - low) or 0.01 * abs(high) or 1
    up = low - margin, high + margin
    return up, [(x, f"{100 * x:g}%" if is_ratio else f"{x:g}") for x in _ticks(*up, 6)]


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(x * power for x in (1, 2, 5, 10) if (high - low) / (x * power) <= most + 1e-9)
    return [round(k * step, 12) for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
