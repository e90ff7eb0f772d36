"""The settings to be crossed, what each needs, which combinations are refused, and the design.

A new setting is a level of one of the FACTORS, and what it does is written in `truth.py`. If it
cannot change a rate or a value, it goes in NOT_CROSSED with the reason.
"""

from dataclasses import dataclass, field
from itertools import combinations, product


@dataclass(frozen=True)
class Level:
    """`needs` has, for another factor, the levels that this one can go with."""

    settings: dict = field(default_factory=dict)
    needs: dict = field(default_factory=dict)


TABLES = ["exact", "nearest", "policy years", "select"]
ON_TABLE, ON_RECORDS = {"table": TABLES}, {"form": ["records"]}
BY_SEX = {"by": ["sex"]}
SMOKER = {"covariates": ["smoker"]}
OWN_TERMS = {"increase": 0.03, "guarantee": 5, "start_age": 68, "frequency": 2}
OWN_TERMS |= {"spouse_share": 0.5, "spouse_age": 70, "spouse_sex": "female"}
ASSUMED_TERMS = {"increase": 0.02, "revaluation": 0.01, "guarantee": 10, "frailty_variance": 0.02}
ASSUMED_TERMS |= {"spouse_share": 0.6, "spouse_age_gap": 2, "proportion_married": 0.75}
# The first level of each is the default.
FACTORS = {
    "form": {
        "central": Level(),
        "initial": Level({"exposure_type": "initial"}),
        "bands": Level({"band_width": 5, "open_last_age": False}),
        "records": Level(),
    },
    "age basis": {"last": Level(), "nearest": Level({"age_basis": "nearest"})},
    "rate interval": {"life": Level(), "policy": Level({"rate_interval": "policy_year"})},
    "ages": {"all": Level(), "some": Level({"ages": [65, 84]})},
    "period": {"all": Level(), "some": Level({"period": ["2017-01-01", "2019-12-31"]})},
    "where": {
        "all": Level(),
        "one book": Level({"where": {"book": "a"}}),
        "some years": Level({"where": {"year": [2016, 2017, 2019, 2020]}}),
    },
    "late reports": {"none": Level(), "estimate": Level({"late_reports": "estimate"}, ON_RECORDS)},
    "by": {"none": Level(), "sex": Level({"by": ["sex"]})},
    "covariates": {
        "none": Level(),
        "smoker": Level(SMOKER),
        "a smoker valued": Level(SMOKER | {"valued_life": {"smoker_yes": 1}}),
        "against smokers": Level(SMOKER | {"reference_levels": {"smoker": "yes"}}),
        "additive": Level(SMOKER | {"covariate_effect": "additive"}),
        "accelerated": Level(SMOKER | {"covariate_effect": "accelerated"}),
        "by age": Level({"covariates": ["smoker:age"], "valued_life": [{"smoker": "yes"}]}),
        "interacting": Level({"covariates": ["smoker:region"], "valued_life": "all"}),
    },
    "cluster": {"none": Level(), "scheme": Level({"cluster": "scheme"}, ON_RECORDS)},
    "trend": {
        "none": Level(),
        "level": Level({"trend": True}),
        "by age": Level({"trend_by_age": True}),
    },
    "shock years": {"none": Level(), "two": Level({"shock_years": [2018, 2020]})},
    "select period": {"none": Level(), "two": Level({"select_period": 2})},
    "first duration": {"0": Level(), "1": Level({"first_duration": 1})},
    "weight": {"lives": Level(), "amounts": Level({"weight": "amounts"})},
    "likelihood": {
        "auto": Level(),
        "poisson": Level({"likelihood": "poisson"}),
        "binomial": Level({"likelihood": "binomial"}),
    },
    "overdispersion": {
        "none": Level(),
        "given": Level({"overdispersion": 2}),
        "estimated": Level({"overdispersion": "estimate"}),
    },
    "candidates": {
        "the true law": Level({"baselines": "gompertz", "frailties": "none"}),
        "with frailty": Level(
            {"baselines": "gompertz", "frailties": ["none", "gamma"], "frailty_variance": 0}
        ),
    },
    "method": {
        "aic": Level({"select": "aic", "whittaker_henderson": False}),
        "auto": Level({"select": "auto"}),
        "together": Level({"together": True}, BY_SEX),
        "in order": Level({"order": {"sex": ["female", "male"]}}, BY_SEX),
        "smoother": Level({"select": "whittaker_henderson"}),
        "table": Level({"select": "table"}, ON_TABLE),
        "scaled": Level({"select": "scaled_table"}, ON_TABLE),
        "shifted": Level({"select": "shifted_table"}, ON_TABLE),
        "tilted": Level({"select": "tilted_table"}, ON_TABLE),
        "limited": Level({"select": "limited_fluctuation"}, ON_TABLE),
        "buhlmann": Level({"select": "buhlmann"}, ON_TABLE),
    },
    "table": {"none": Level(), **{name: Level({"table": name}) for name in TABLES}},
    "adjustment": {
        "none": Level(),
        "stated": Level({"table.multiple": 1.25, "table.age_shift": -2}, ON_TABLE),
    },
    "files": {
        "one": Level(),
        "by group": Level({"table.group": "sex"}, ON_TABLE | BY_SEX),
        "own year": Level({"table.base_year": 2012}, ON_TABLE | {"base year": ["whole"]}),
    },
    "candidate tables": {
        "none": Level(),
        "beside": Level({"candidate_tables": "beside"}, ON_TABLE),
        "best": Level({"candidate_tables": "best"}, ON_TABLE),
    },
    "credibility": {
        "usual": Level(),
        "other": Level(
            {
                "lean_on_table": False,
                "credibility_tolerance": 0.1,
                "credibility_probability": 0.8,
                "credibility_spread": 0.4,
            }
        ),
    },
    "closure": {
        "auto": Level(),
        "law": Level({"closure": "law"}),
        "logistic": Level({"closure": "logistic", "closure_age": 84}),
        "table": Level({"closure": "table", "closure_age": 84}, ON_TABLE),
    },
    "improvement": {
        "none": Level(),
        "flat": Level({"improvement": "1%"}),
        "scale": Level({"improvement": "scale"}),
        "fitted": Level({"improvement": "fitted"}, {"trend": ["level", "by age"]}),
    },
    "base year": {
        "none": Level(),
        "whole": Level({"base_year": 2012}),
        "from July": Level({"base_year": 2010.5}),
    },
    "valuation year": {
        "none": Level(),
        "in the data": Level({"valuation_year": 2017}),
        "later": Level({"valuation_year": 2026}),
        "a date": Level({"valuation_date": "2024-07-02"}),
    },
    "benefits": {
        "level": Level(),
        "in the file": Level({f"portfolio.{name}": x for name, x in OWN_TERMS.items()}),
        "assumed": Level({f"portfolio.{name}": x for name, x in ASSUMED_TERMS.items()}),
    },
    "frailty classes": {
        "none": Level(),
        "three": Level({"frailty_classes": [0.8, 1.2]}, {"candidates": ["with frailty"]}),
    },
    "rating": {
        "none": Level(),
        "heavier": Level({"rating": {"multiple": 1.5, "addition": 0.004}}),
        "older": Level({"rating": {"age_shift": 2}}),
    },
    "interest": {"flat": Level(), "curve": Level({"interest": {1: 0.02, 10: 0.04}})},
    "life table": {
        "usual": Level(),
        "short": Level({"opening_age": 67, "closing_age": 100, "radix": 1000}),
    },
    "products": {
        "monthly": Level({"terms": 10, "retirement_age": 70}),
        "quarterly": Level(
            {
                "terms": 5,
                "retirement_age": 75,
                "payment_frequency": 4,
                "payment_method": "woolhouse",
                "mortality_shocks": [0.3],
            }
        ),
    },
}
IN_EVERY_CASE = ("files", "portfolio", "products", "valuation_ages", "interval_draws")
NOT_CROSSED = {
    "They say how a file is written, and tests/experience reads each form to the same rows.": """
        columns max_rejected date_order date_system decimal encoding sheet death_codes time_unit
        blanks ignore band_rates in_force_at rates_per mu_timing subtable select_ages is_mortality
        table.file table.title header_row cells header_words year_numbers scale_rates
        portfolio.file portfolio.product
    """,
    "They restore an earlier reading or drop part of a table, and have tests of their own.": """
        extract_values table.sex table.select_rates table.year_from_title
    """,
    "They change a verdict or an interval, and no rate or value.": """
        significance least_expected_deaths age_band_width small_misfit seed bayes
    """,
    "It refuses most of the others. tests/study/test_deaths_only.py crosses it with the rest.": """
        deaths_only
    """,
    "It copies the rates, and tests/crossing/test_exports.py reads each kind back.": "export",
    "They say where and how the study runs.": "out name parallel_fits laws",
    "Their truth has a shared frailty, or is not human. tests/study/test_contract.py has them.": """
        cluster_conditioning couple_ages couple_benefit two_stage max_age
    """,
}

BLENDS = ["limited", "buhlmann"]
AS_GIVEN = ["table", "scaled", "shifted", *BLENDS]
FAMILIES = ["together", "in order"]
POOLING = ["table", "shifted", *BLENDS, "smoother"]  # They give all the lives the same rates.
TRENDS, SOME_COVARIATES = ["level", "by age"], list(FACTORS["covariates"])[1:]
NOT_PROPORTIONAL = ["additive", "accelerated"]
BY_AGE = ["poisson", "binomial"]
MODELLED = [
    {"trend": TRENDS},
    {"shock years": ["two"]},
    {"select period": ["two"]},
    {"weight": ["amounts"]},
]
# The words of each refusal, and the combinations that meet it.
REFUSALS = {
    "need individual records": [{"form": ["central", "initial", "bands"], "cluster": ["scheme"]}],
    "graduates the groups of `by`": [{"method": FAMILIES, "by": ["none"]}],
    "needs the dates of each death": [
        {"form": ["central", "initial", "bands"], "late reports": ["estimate"]}
    ],
    "is for grouped data": [{"form": ["records"], "rate interval": ["policy"]}],
    "needs a table": [
        {"table": ["none"], "method": [*AS_GIVEN, "tilted"]},
        {"table": ["none"], "closure": ["table"]},
    ],
    "continues a fitted trend": [{"improvement": ["fitted"], "trend": ["none"]}],
    "fits no such effect": [{"method": AS_GIVEN, "trend": TRENDS}],
    "has no select effects": [{"method": [*AS_GIVEN, "smoother"], "select period": ["two"]}],
    "valued as it stands": [{"method": ["table"], "closure": ["logistic", "table"]}],
    "needs the year to which": [
        {"method": ["table"], "improvement": ["flat", "scale"], "base year": ["none"]}
    ],
    "need each life's own record": [
        {"likelihood": BY_AGE, "cluster": ["scheme"]},
    ],
    "is for independent lives": [{"cluster": ["scheme"], **other} for other in MODELLED],
    "does not apply": [{"cluster": ["scheme"], "method": [*AS_GIVEN, "tilted", *FAMILIES]}],
    "cannot go with": [
        *({"covariates": NOT_PROPORTIONAL, **other} for other in MODELLED),
        {"covariates": NOT_PROPORTIONAL, "method": list(FACTORS["method"])[1:]},
        {"covariates": SOME_COVARIATES, "method": FAMILIES},
    ],
    "has no covariates": [
        {"covariates": ["a smoker valued", "by age", "interacting"], "method": POOLING}
    ],
    "cuts a fitted frailty": [{"frailty classes": ["three"], "candidates": ["the true law"]}],
    "cuts each life's own frailty": [{"frailty classes": ["three"], "cluster": ["scheme"]}],
    "needs each group's own law": [{"frailty classes": ["three"], "method": FAMILIES}],
    "needs single ages": [{"form": ["bands"], "method": ["smoother"], "trend": TRENDS}],
    "needs `likelihood: poisson`": [
        {"form": ["bands"], "likelihood": ["binomial"], **other}
        for other in [*MODELLED, {"covariates": SOME_COVARIATES}]
    ],
}


def refusals(case):
    """The words of each refusal that a case meets."""
    return [
        words
        for words, combinations in REFUSALS.items()
        for levels in combinations
        if all(case[factor] in own for factor, own in levels.items())
    ]


def completed(chosen):
    """A case with these levels, and otherwise defaults or what they need. None if it is refused."""
    needs = {}
    for factor, level in chosen.items():
        needs |= FACTORS[factor][level].needs
    choices = {factor: [next(iter(levels))] for factor, levels in FACTORS.items()}
    choices |= {"base year": ["none", "whole"]} | needs
    choices |= {factor: [level] for factor, level in chosen.items()}
    cases = (dict(zip(choices, levels, strict=True)) for levels in product(*choices.values()))
    return next((case for case in cases if not refusals(case)), None)


def pairs_in(case):
    return set(combinations(sorted(case.items()), 2))


def every_pair():
    for first, second in combinations(sorted(FACTORS), 2):
        for one, other in product(FACTORS[first], FACTORS[second]):
            yield (first, one), (second, other)


def design():
    """Cases that hold every pair of levels that can go together, and one for each that cannot.

    Each case starts from a pair that no case has yet, and takes the levels that add the most.
    """
    refused = [dict(pair) for pair in every_pair() if completed(dict(pair)) is None]
    left = [pair for pair in every_pair() if dict(pair) not in refused]
    largest_first, cases = sorted(FACTORS, key=lambda factor: -len(FACTORS[factor])), []
    while left:
        chosen, wanted = dict(left[0]), set(left)
        for factor in largest_first:
            if factor not in chosen:
                options = [chosen | {factor: level} for level in FACTORS[factor]]
                options.sort(key=lambda option: -len(pairs_in(option) & wanted))
                chosen = next(option for option in options if completed(option))
        cases.append(chosen)
        held = pairs_in(chosen)
        left = [pair for pair in left if pair not in held]
    return cases, [nearest_case(pair) for pair in refused]


def nearest_case(chosen):
    """With these levels, and otherwise defaults or what they need, whether it is refused or not."""
    defaults = {factor: next(iter(levels)) for factor, levels in FACTORS.items()}
    needs = [FACTORS[factor][level].needs for factor, level in chosen.items()]
    return (
        defaults | {factor: levels[0] for own in needs for factor, levels in own.items()} | chosen
    )
