"""The methods of graduation that `select` can name, each as one entry.

No other code compares their names: it asks the entry. An entry gives its functions by name, so
that settings can be checked before any numerical library is loaded.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Literal


class Feature(Enum):
    """What a study may ask of a method. The value is the refusal by one that lacks it."""

    TREND = "`trend` is fitted, and {select} fits no such effect."
    SELECT_PERIOD = "{select} has no select effects to fit, so it cannot go with `select_period`."
    COVARIATE_EFFECT = (
        "`covariate_effect: {detail}` cannot go with {select}, because only a fitted law has such "
        "effects. Set `select` to aic, bic or the name of a law."
    )
    CLOSURE = "{select} is valued as it stands, without a `closure`."
    COVARIATES = "`covariates` cannot go with {select}."
    BAYES = "`bayes` samples each group's own laws, and {select} fits none."
    SHARED_FRAILTY = "{select} does not apply. {detail}"
    DEATHS_ONLY = (
        "{select} needs the exposure of the survivors, so it cannot go with `deaths_only`. Leave "
        "out `select`. To fit a multiple and a tilt to a table, name tilted_table in `baselines`."
    )


@dataclass(frozen=True, kw_only=True)
class Method:
    """How one kind of graduation is fitted, drawn and described, and what it supports."""

    names: tuple[str, ...]
    """What `select` and the results call it."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """What a reader calls each of those."""

    fit: str
    """The function that graduates a group by it, and says why that graduation was selected."""
    draw: str | None = "frailgrad.fitting.result:Fit.draws"
    """The function that draws from its sampling distribution. Without one it has no intervals."""

    supports: frozenset[Feature]
    instead: Mapping[Feature, str] = field(default_factory=dict)
    """The advice that follows the refusal of a feature."""
    table: Literal["unused", "optional", "needed"] = "unused"
    """What it makes of the study's standard table."""
    switch: str | None = None
    """A setting that fits it beside the laws, and shows it, whatever is selected."""

    is_fitted: bool = True
    """Whether its rates come from the data. If not, they have no closure, and their own date."""
    is_law: bool = False
    """Whether it is a law fitted by maximum likelihood, among which AIC and BIC choose."""
    weighs_laws: bool = False
    """Whether the data, and not the user, decide among the laws."""
    averages_laws: bool = False
    """Whether it is an average of the laws. The best of them then stands in where only a law will
    do, and a closure replaces its oldest ages if they are too light."""

    joins_groups: bool = False
    """Whether the groups are graduated at once. Its `fit` then takes the candidates of them all."""

    summary: str
    """Its sentence in the description of `select`."""
    description: str = "Graduated by {name}{weight}."
    beyond_data: str = "{name} holds beyond the data"
    """What its intervals assume at ages outside the data."""
    on_intervals: str = "It takes the selected model to be the right one."
    on_parameters: str = ""
    on_method: str = ""
    """Its sentence in the report's account of the fits."""
    in_words: str = "this experience graduated by {name}"
    """How the statement of the basis names it. `table` is the table with its adjustments."""
    remedy: str = ""
    """How the audit offers it in place of a rejected graduation."""

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def states_a_table(self) -> bool:
        """Whether its rates are the table's, with no more than a multiple and an age rating."""
        return self.in_words == "{table}"


_OF_EACH_GROUP = frozenset({Feature.COVARIATES, Feature.BAYES})
_GIVE_THE_TABLE_ITS_OWN = dict.fromkeys(
    (Feature.TREND, Feature.SELECT_PERIOD),
    "Give the table select rates or an `improvement` of its own, or use `select: tilted_table`.",
)

AUTO = Method(
    names=("auto",),
    titles={"auto": "average of frailty laws"},
    fit="frailgrad.study.methods:average_the_laws",
    supports=frozenset(Feature) - {Feature.COVARIATE_EFFECT},
    table="optional",
    weighs_laws=True,
    averages_laws=True,
    summary="`auto` averages frailty laws and bends them to the data.",
    description="Graduated by an average of frailty laws{weight}.",
    in_words="this experience graduated by an average of frailty laws",
    beyond_data="frailty laws hold beyond the data, with bends like those within it",
    on_intervals="It allows for the choice of model.",
    on_parameters="A weight is a shape's share in the average, and bend is the typical size of "
    "the correction to ln mu. parameters.csv has each law's own parameters.",
)
TOGETHER = replace(
    AUTO,
    names=("together",),
    titles={"together": "joint graduation"},
    fit="frailgrad.study.family:graduate_together",
    supports=frozenset({Feature.TREND, Feature.SELECT_PERIOD, Feature.CLOSURE}),
    instead={
        Feature.COVARIATES: "Name those columns in `by`, and each gets a difference of its own.",
        Feature.BAYES: "Its own intervals are Bayesian already.",
    },
    joins_groups=True,
    summary="`together` does so for all the groups jointly, and is what `together: true` selects.",
    description="Graduated together with the other groups{weight}.",
    beyond_data="frailty laws hold beyond the data, and the groups go on differing as within it",
    on_intervals="It allows for the choice of model, and for what the groups share.",
    on_parameters="The weights and the bend are those of the shared curve. A size is that of a "
    "typical difference in ln mu: its level, the part that fades with age, and its bends.",
    in_words="the joint graduation of the groups",
)
LAW = Method(
    names=(),  # any name that no other entry has
    fit="frailgrad.study.methods:choose_a_fit",
    supports=frozenset(Feature),
    is_law=True,
    summary="A name such as `gompertz_gamma` chooses that law.",
)
BEST_LAW = replace(
    LAW,
    names=("aic", "bic"),
    weighs_laws=True,
    summary="`aic` or `bic` chooses the best law (by QAIC or QBIC with `overdispersion`).",
)
SMOOTHER = Method(
    names=("whittaker_henderson",),
    titles={"whittaker_henderson": "Whittaker-Henderson"},
    fit="frailgrad.study.methods:choose_a_fit",
    supports=_OF_EACH_GROUP | {Feature.TREND, Feature.CLOSURE, Feature.SHARED_FRAILTY},
    switch="whittaker_henderson",
    summary="`whittaker_henderson` smooths the crude rates.",
    on_method="Whittaker-Henderson follows no law, so it shows where a law's shape departs from "
    "the data.",
    remedy="Whittaker-Henderson (`select: whittaker_henderson`)",
)
TABLE = Method(
    names=("table",),
    titles={"table": "your table"},
    fit="frailgrad.study.methods:take_the_table",
    draw=None,
    supports=_OF_EACH_GROUP | {Feature.DEATHS_ONLY},
    instead=_GIVE_THE_TABLE_ITS_OWN,
    table="needed",
    is_fitted=False,
    summary="`table` values the `table` as it stands.",
    description="Your table.",
    in_words="{table}",
    beyond_data="",
)
TILTED_TABLE = replace(
    LAW,
    names=("tilted_table",),
    fit="frailgrad.study.methods:adjust_the_table",
    supports=_OF_EACH_GROUP | {Feature.TREND, Feature.SELECT_PERIOD, Feature.CLOSURE},
    table="needed",
    summary="`tilted_table` fits a multiple and a tilt to it.",
    in_words="{table} with a fitted multiple and tilt by age",
)
BLEND = Method(
    names=("limited_fluctuation", "buhlmann"),
    titles={"limited_fluctuation": "limited fluctuation blend", "buhlmann": "Bühlmann blend"},
    fit="frailgrad.study.methods:adjust_the_table",
    supports=_OF_EACH_GROUP | {Feature.CLOSURE},
    instead=_GIVE_THE_TABLE_ITS_OWN,
    table="needed",
    summary="`limited_fluctuation` and `buhlmann` blend it with the experience by credibility.",
    in_words="{table}",
)
SCALED_TABLE = replace(
    BLEND,
    names=("scaled_table",),
    titles={"scaled_table": "scaled table"},
    fit="frailgrad.study.methods:scale_the_table",
    summary="`scaled_table` fits the multiple of it at which A/E is 100%.",
    on_intervals="It takes the table's shape by age to be the right one.",
)
SHIFTED_TABLE = replace(
    SCALED_TABLE,
    names=("shifted_table",),
    titles={"shifted_table": "age-rated table"},
    fit="frailgrad.study.methods:shift_the_table",
    draw="frailgrad.fitting.adjustments:draw_age_shifts",
    summary="`shifted_table` fits the age rating that does so.",
)
METHODS = [
    AUTO,
    TOGETHER,
    BEST_LAW,
    LAW,
    SMOOTHER,
    TABLE,
    SCALED_TABLE,
    SHIFTED_TABLE,
    TILTED_TABLE,
    BLEND,
]


def method_named(name: str) -> Method:
    """The method of a value of `select`, or of a graduation in the results."""
    for method in METHODS:
        if name in method.names:
            return method
    return LAW


def refusal(select: str, feature: Feature, detail: str = "") -> str:
    """Why this value of `select` cannot go with a feature. It is empty if it can."""
    method = method_named(select)
    if feature in method.supports:
        return ""
    reason = feature.value.format(select=f"`select: {select}`", detail=detail)
    return f"{reason} {method.instead.get(feature, '')}".rstrip()
