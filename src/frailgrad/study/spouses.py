"""The basis on which each member's spouse is valued."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.experience.read.spellings import SEXES, is_of_a_spouse, sex_named
from frailgrad.groups import Group
from frailgrad.study.other_files import is_of_another_sex
from frailgrad.study.valued_life import ValuedLife

NO_BASIS = "the study has no rates for the spouse's sex"
SAME_SEX = "the study's couples are of two sexes, and so cannot value a couple of one"
_NOBODY = -1


@dataclass(frozen=True, eq=False)
class Spouses:
    """For some policies, the `place` of each spouse's population among a study's valued lives.

    A spouse has the member's other groups and covariates. `reasons` are for those that have none.
    """

    place: Array
    reasons: Array

    @classmethod
    def of(
        cls,
        policies: pd.DataFrame,
        own: ValuedLife,
        lives: Sequence[ValuedLife],
        partner: str | None,
    ) -> Spouses:
        """`partner` is the column that tells the partners apart, in a study of couples."""
        place, reasons = np.full(len(policies), _NOBODY), np.full(len(policies), "", object)
        has_spouse = has_spouses(policies)
        if not has_spouse.any():
            return cls(place, reasons)
        codes = policies["spouse_sex"].cat.codes.to_numpy()
        for code in np.unique(codes[has_spouse]):
            sex, rows = SEXES[code] if code >= 0 else None, has_spouse & (codes == code)
            if partner and own.group[partner] == sex:
                reasons[rows] = SAME_SEX
                continue
            found = (i for i, one in enumerate(lives) if _is_spouses(one, own, sex, partner))
            place[rows] = next(found, _NOBODY)
            reasons[rows & (place == _NOBODY)] = NO_BASIS
        return cls(place, reasons)


def has_spouses(policies: pd.DataFrame) -> Array:
    if "spouse_age" not in policies:
        return np.zeros(len(policies), bool)
    return np.asarray(policies["spouse_age"].notna())


def as_spouses(policies: pd.DataFrame) -> pd.DataFrame:
    """The policies' amounts and covariates, with the spouse's sex in place of the member's."""
    own = policies.filter(regex=f"^{COVARIATE}|^amount$")
    for name in _sex_covariates(policies):
        levels = own[name].cat.categories
        own = own.assign(**{name: policies["spouse_sex"].cat.set_categories(levels)})
    return own


def has_members_rates(policies: pd.DataFrame, in_own_group: Array) -> Array:
    """Which spouses are of the member's population for want of one of their own sex."""
    labels = policies.select_dtypes("category").drop(columns="spouse_sex", errors="ignore")
    by_sex = any(set(values.cat.categories) <= {*SEXES} for _, values in labels.items())
    return in_own_group & (not by_sex)


def _sex_covariates(policies: pd.DataFrame) -> list[str]:
    factors = policies.filter(regex=f"^{COVARIATE}").select_dtypes("category")
    return [
        str(name)
        for name, values in factors.items()
        if set(values.cat.categories) == {*SEXES} and not is_of_a_spouse(str(name))
    ]


def _is_spouses(life: ValuedLife, member: ValuedLife, sex: str | None, partner: str | None) -> bool:
    """A `sex` that is not known is the other than that of the member's rates, if they have one."""
    if partner:
        return life.graduation is member.graduation and life is not member
    if column := _sex_column(member.group):
        return life.group == {**member.group, column: sex}
    # A group such as `male pensioners` is of one sex, and has no known counterpart.
    named = {life.sex_of_rates, *(sex_named(x) for x in life.group.values() if len(x) > 1)} & {
        *SEXES
    }
    return life is member and named <= {sex}


def _sex_column(group: Group) -> str:
    return is_of_another_sex(SEXES[0], group) or is_of_another_sex(SEXES[1], group)
