"""Self-contained HTML pages. Whatever a template is given is escaped, so users' text stays text."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from frailgrad import __version__
from frailgrad.report.words import capital, model_words, plain, product_words, prose


def render(template: str, context: Mapping[str, Any], package: str = "frailgrad.report") -> str:
    """Fill a template from `package`'s templates/. It may extend base.html and use macros.html."""
    return _environment(package).get_template(template).render(version=__version__, **context)


def inline_image(png: bytes) -> str:
    """The source of an image that lies inside the page."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def compile_study_page() -> None:
    """Compile the templates of report.html ahead of their use."""
    environment = _environment("frailgrad.report")
    for template in set(environment.list_templates()) - {"comparison.html"}:
        environment.get_template(template)


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("frailgrad.report")]),
        autoescape=True,
        optimized=False,  # a page is rendered once, so folding its constants only costs time
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = shown
    for words in (prose, plain, model_words, product_words, capital):
        environment.filters[words.__name__] = words
    return environment


def shown(value: Any, spec: str = "") -> str:
    """A cell as a reader wants it: in the format `spec`, or else to five significant digits."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return value if isinstance(value, str) else ""
    if math.isnan(value):
        return ""
    if spec:
        return format(value, spec)
    return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:.5g}"
