"""comparison.html."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from frailgrad.compare import first_screen, page_tables
from frailgrad.compare.changes import changed_files, changes_of
from frailgrad.compare.comparison import UNMOVED, WHOSE, Comparison
from frailgrad.compare.retest import CAVEAT
from frailgrad.report.answer import answer_of
from frailgrad.report.charts import LARGE, MOST_SERIES, Points, interval_chart, legend
from frailgrad.report.pages import inline_image, render


@dataclass(frozen=True)
class Picture:
    title: str
    picture: Markup
    legend: Markup


def comparison_page(comparison: Comparison, waterfall: bytes | None) -> str:
    old, new = comparison.old, comparison.new
    context = {
        "comparison": comparison,
        "first": first_screen,
        "tables": page_tables,
        "answers": [answer_of(old), answer_of(new)],
        "files": list(changed_files(old, new)),
        "settings": list(changes_of("settings", old, new)),
        "versions": list(changes_of("versions", old, new)),
        "waterfall": inline_image(waterfall) if waterfall else "",
        "of_rates": _of_rates(comparison),
        "of_values": _of_values(comparison),
        "caveat": CAVEAT,
    }
    return render("comparison.html", context)


def _of_rates(comparison: Comparison) -> Picture | None:
    if (rates := comparison.table("rates")).empty:
        return None
    title = "New q as a share of old q, at the ages of the data"
    return _by_age(rates[page_tables.within_the_data(rates)], title, comparison)


def _of_values(comparison: Comparison) -> Picture | None:
    if not comparison.epvs:
        return None
    contract = comparison.epvs[0].contract
    assert contract is not None
    values = comparison.table("epvs").merge(contract[["product", "term"]])
    title = f"{comparison.epvs[0].name.partition(' at ')[0]}: the new value as a share of the old"
    return _by_age(values, title, comparison)


def _by_age(table: pd.DataFrame, title: str, comparison: Comparison) -> Picture | None:
    """Each life's `change`, or of many lives their median and range. None if nothing moved."""
    table = table[np.isfinite(table["change"])]
    if table.empty or table["change"].abs().max() < UNMOVED:
        return None
    ratios = 1 + table.pivot(index="age", columns=WHOSE, values="change")[table[WHOSE].unique()]
    places = np.arange(len(ratios))
    if len(ratios.columns) <= MOST_SERIES:
        series = [
            Points(life, places[own.notna()], own.dropna().to_numpy())
            for life, own in ratios.items()
        ]
    else:
        median, least, most = (
            ratios.agg(way, axis=1).to_numpy() for way in ("median", "min", "max")
        )
        series = [Points("", places, median, least, most)]
        title += f": the median and range of {len(ratios.columns):,} {comparison.lives}"
    title += f" ({comparison.origin} data)" if comparison.origin else ""
    picture = interval_chart(series, [f"{age:g}" for age in ratios.index], title, "Age", size=LARGE)
    return Picture(title, picture, legend([one.label for one in series]))
