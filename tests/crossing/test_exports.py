"""Each kind of graduation, exported on each age basis and then audited as a table."""

import pytest

from tests.study.exporting import (
    BETA,
    by_duration,
    by_year,
    cells,
    in_groups,
    run,
    select_table,
    ultimate_table,
    worst_gap,
)

# The data, the study's settings, those of the audit, and how far an A/E may move.
_OF_A_LAW, _OF_A_TABLE = 1.05 * BETA**2 / 24, 5e-5
_A_SCALE = {"improvement": 0.015}
STUDIES = {
    "ultimate": (cells, {}, {}, _OF_A_LAW),
    "select": (by_duration, {"select_period": 2}, {}, _OF_A_LAW),
    "trend": (by_year, {"trend": True, "improvement": "fitted"}, {}, _OF_A_LAW),
    "trend to a day": (by_year, {"trend": True, "valuation_date": "2023-04-01"}, {}, _OF_A_LAW),
    "groups": (in_groups, {}, {"by": ["sex", "plan"]}, _OF_A_LAW),
    "table": (
        by_year,
        {"select": "table", "table": ultimate_table(), "base_year": 2010},
        _A_SCALE,
        _OF_A_TABLE,
    ),
    "auto": (cells, {"select": "auto"}, {}, _OF_A_LAW),
    "smoothed": (cells, {"select": "whittaker_henderson"}, {}, _OF_A_LAW),
    "select table": (
        by_duration,
        {"select": "table", "table": select_table("issue age last birthday")},
        {},
        _OF_A_TABLE,
    ),
    "scaled": (cells, {"select": "scaled_table", "table": ultimate_table()}, {}, _OF_A_TABLE),
}


@pytest.mark.parametrize("basis", ["exact", "last", "nearest"])
@pytest.mark.parametrize("kind", STUDIES)
def test_auditing_an_export_gives_the_graduations_ratios(kind, basis, tmp_path):
    make, settings, shared, most = STUDIES[kind]
    results = run(make(), export={"age_basis": basis}, **settings, **shared)
    for form in ("csv", "xtbml"):
        assert worst_gap(results, make(), tmp_path, form, **shared) < most
