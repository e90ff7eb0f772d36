"""Comparisons of studies that differ in more than their data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.compare.changes import compare


def said(old, new):
    return "\n".join(line for section in compare(old, new) for line in section.lines)


def test_what_moved_is_what_plain_arithmetic_says(study, deaths, true_table):
    first, second = deaths(year=2020), deaths(level=1.2, year=2021)
    settings = {"valuation_ages": 60, "products": ["annuity_due", "term_assurance"], "terms": 5}
    old, new = study(first, **settings), study(pd.concat([first, second]), seed=2, **settings)
    text, before = said(old, new), first["deaths"].sum()
    assert "Changed: data\nseed: 1 -> 2\n" in text
    assert (
        f"deaths {before:,.0f} -> {2.2 * before:,.0f}; central exposure 50,000.0 -> 100,0" in text
    )
    assert "still gompertz" in text
    errors = 0.1 * 5e-5 / old.table("parameters")["se"][0]
    assert f"gompertz alpha 5e-05 -> 5.5e-05 ({errors:+.1f} standard errors)" in text

    # A central rate is the law's at mid-year, so the fits are the law and 1.1 times the law.
    px = 1 - true_table["qx"].to_numpy()[:120]
    change = (1 - px**1.1) / (1 - px) - 1
    assert f"q moves by {change[99]:+.2%} (age 99) to {change[50]:+.2%} (age 50)" in text
    ex = [np.cumprod(px[50:] ** level).sum() for level in (1, 1.1)]
    assert f"life expectancy at 50 {ex[0]:.2f} -> {ex[1]:.2f}" in text
    was, now = (np.cumprod([1, *px[60:] ** level]) @ 1.05 ** -np.arange(61) for level in (1, 1.1))
    assert f"annuity_due at 60: {was:.6g} -> {now:.6g} ({now / was - 1:+.2%})" in text
    assert "2 of 2 values leave their old 95% interval" in text
    assert "term_assurance at 60 for 5 years" in text
    assert "gompertz on all the new experience: A/E 110.0%" in text
    assert "gompertz on 2021 alone: A/E 120.0%" in text
    assert compare(old, new)[-1].table.query("test == 'chi_square'")["df"].tolist() == [50, 50]

    same = said(new, new)
    for words in ("The same files.", "The same settings.", "no rate moved", "no value moved"):
        assert words in same and words not in text
    assert "alone" not in same and "standard errors" not in same


@pytest.mark.parametrize(
    ("settings", "how"),
    [
        ({"covariates": "sex"}, "with its covariates"),
        ({"cluster": "region"}, "its average rate at each age"),
    ],
)
def test_a_mix_of_lives_is_retested_whole_or_by_its_average_rates(study, lives, settings, how):
    old = study(lives[:900], frailties="gamma", **settings)
    assert f"({how}) on all the new experience: A/E 100.0%" in said(old, old)
    nearest = study(lives[:900], age_basis="nearest")
    assert "not tested. The two studies measure age or exposure differently." in said(old, nearest)


def test_groups_are_compared_with_their_old_selves(study, deaths):
    old = study(pd.concat([deaths(plan="a"), deaths(level=2, plan="b")]), by="plan")
    new = study(pd.concat([deaths(level=3, plan="b"), deaths(plan="c")]), by="plan")
    text = said(old, new)
    assert (
        "plan = b: still gompertz\nplan = c: none -> gompertz\nplan = a: gompertz -> none" in text
    )
    assert "plan = b: gompertz on all the new experience: A/E 150.0%" in text
    assert "plan = c: only one study values it" in text and "plan = a: no value in common" in text
    assert "plan = c: no value in common" in text
    parameters = compare(old, new)[4].table.set_index(["plan", "parameter"])
    assert parameters.loc[("b", "alpha"), "estimate_new"] == approx(1.5e-4)


def test_couples_and_single_lives_are_not_matched(study, lives):
    few = lives[:600]
    couples, singles = study(few.assign(couple_id=few.index // 2)), study(few, by="sex")
    layouts = "is of couples told apart by sex (not grouped) and the new is grouped by sex, so no"
    assert layouts in said(couples, singles)
    assert "no table matches" in said(singles, couples)


def test_rates_are_compared_within_both_studies_ages_and_keep_their_origin(study, deaths, saved):
    old = study(deaths(range(50, 80), year=2020))
    new = study(deaths(range(50, 100), level=2, origin="simulated"))
    for results, simulated in ((old, False), (new, True)):
        exported = (saved(results) / "graduated_table.xml").read_text()
        assert ("They are simulated" in exported) == simulated
        assert ("origin" in results.table("epv")) == simulated
    text = said(old, new)
    assert "(age 79) to " in text
    assert "The new data is simulated, not observed." in text and "The old data" not in text


def test_a_new_covariate_is_told_from_a_change_in_mortality(study, lives):
    plain, rated = study(lives), study(lives, covariates="region")
    assert "region_r1 not estimated -> " in said(plain, rated)
    assert "which life is valued" in said(plain, rated)
    assert "which life is valued" not in said(rated, rated)
    retest = compare(rated, plain)[-1].table.set_index("test")
    assert retest["statistic"]["smoothness"] < 1e-9
