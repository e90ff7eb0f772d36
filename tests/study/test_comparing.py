"""Comparisons of studies that differ in more than their data."""

from frailgrad.study.comparing import compare


def said(old, new):
    return "\n".join(line for section in compare(old, new) for line in section.lines)


def test_couples_and_single_lives_are_not_matched(study, lives):
    few = lives[:600]
    couples, singles = study(few.assign(couple_id=few.index // 2)), study(few, by="sex")
    assert "no table matches" in said(couples, singles)
    assert "no table matches" in said(singles, couples)


def test_a_new_covariate_is_told_from_a_change_in_mortality(study, lives):
    plain, rated = study(lives), study(lives, covariates="region")
    assert "region_r1 not estimated -> " in said(plain, rated)
    assert "which life is valued" in said(plain, rated)
    assert "which life is valued" not in said(rated, rated)
    retest = compare(rated, plain)[-1].table.set_index("test")
    assert retest["statistic"]["smoothness"] < 1e-9
