"""The words that readers see in place of identifiers, in labels and within sentences."""

from __future__ import annotations

import re

import pandas as pd
from markupsafe import Markup, escape

from frailgrad.audit.words import test_words
from frailgrad.fitting.auto.graduation import WEIGHT
from frailgrad.models.words import BASELINE_WORDS, FRAILTY_WORDS, GOMPERTZ_MAKEHAM, model_words
from frailgrad.printing import counted
from frailgrad.settings.methods import METHODS

__all__ = [
    "capital",
    "model_words",
    "parameter_words",
    "plain",
    "product_words",
    "prose",
    "term_words",
    "test_words",
]

_PRODUCTS = {
    "annuity_due": "annuity-due",
    "annuity_immediate": "annuity in arrears",
    "annuity_mthly": "m-thly annuity",
    "annuity_continuous": "continuous annuity",
    "term_assurance_continuous": "continuous term assurance",
    "whole_life_assurance": "whole-life assurance",
    "whole_life_premium": "whole-life premium",
}
_CODE = re.compile(r"`([^`\n]+)`")
_LAW = rf"(?:{'|'.join(BASELINE_WORDS)}|{GOMPERTZ_MAKEHAM})(?:_(?:{'|'.join(FRAILTY_WORDS)}))?"
_METHODS = "|".join(name for method in METHODS for name in method.titles if "_" in name)
# A name stays as it is in a file's name, in quotes, in a group's label, as a setting's value
# and as the table of a basis.
_MODEL = re.compile(
    r"(?<![\w/\\.'\"=-])(?<!= )(?<!select: )(?<!select )(?<!% of )"
    rf"(?:{_LAW}|{_METHODS})(?![\w/\\-]|\.\w| =)"
)


def product_words(name: str) -> str:
    return _PRODUCTS.get(name, name.replace("_", " "))


def term_words(term: float) -> str:
    """What follows a contract's name, such as ` for 10 years`. One for life has no term."""
    return "" if pd.isna(term) else f" for {counted(term, 'year')}"


def parameter_words(name: str) -> str:
    if name.startswith(WEIGHT):
        return f"weight of {model_words(name.removeprefix(WEIGHT))}"
    return name.replace("_", " ")


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def plain(text: str, quote: str = "") -> str:
    """A message with its models in words, and its settings within `quote` in place of backticks."""
    parts = _CODE.split(text)
    return quote.join(part if place % 2 else _in_words(part) for place, part in enumerate(parts))


def prose(text: str) -> Markup:
    """The same for a page, where settings are set as code. All of the text is escaped."""
    if isinstance(text, Markup):
        return text
    parts = _CODE.split(str(text))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if place % 2 else escape(_in_words(part))
        for place, part in enumerate(parts)
    )


def _in_words(text: str) -> str:
    return _MODEL.sub(lambda found: model_words(found[0]), text)
