"""A file's header: the rows that make it up, and what its words say of scale, unit and basis."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import fold, is_missing, is_value, is_year, spaced

IN_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}

_NAMED = {"hundred": 100, "cent": 100, "%": 100, "thousand": 1e3, "mille": 1e3, "mil": 1e3}
_NAMED |= {"‰": 1e3, "k": 1e3, "basis point": 1e4, "bp": 1e4, "million": 1e6, "ppm": 1e6}
_SCALE = re.compile(
    r"(?:(?<![a-z])(?:per|pro|pour|out of|in|x)\s*|[×*/]\s*)?(?:"
    r"(?:10\s*\^\s*[-−]?|\b1e[+-]?0?)(?P<power>\d)"
    r"|(?:(?P<times>\b\d+|\bten|\bhundred)\s*)?(?P<name>[%‰]|(?<=\d)k\b"
    r"|(?:(?<![a-z])|(?<=per)|(?<=pro))(?:hundred|cent|thousand|million|mille|mil|basis point|bp"
    r"|ppm)(?:s|age)?\b)"
    r"|(?<![\d.,])(?P<number>(?:10{0,2}|(?<=per )\d+)(?:[ ,.'’]?000)+|100|(?<=per )\d+)(?!\d)"
    r"|(?<![\d.,])['’]?(?P<zeros>000(?:,000)?)(?:['’]?s)?\b)"
)
_TIME = re.compile(
    r"(?:\bin )?(?:\b|(?<=person)|(?<=life))(?:(?P<days>days)|(?P<weeks>weeks|wks)"
    r"|(?P<months>months|mths|mos)|(?P<years>years|yrs))\b|\((?:in )?(?P<one>day|week|month|year)\)"
)
_BASIS = re.compile(
    r"\b(?:(?P<exact>exact)|(?P<nearest>nearest(?: birthday)?|anb)"
    r"|(?P<next>(?:(?<=age )|(?<=\())next\b(?: birthday)?|next birthday|axb)"
    r"|(?P<last>(?:(?<=age )|(?<=\())last\b(?: birthday)?|last birthday|alb))\b"
)
_ANNIVERSARY = re.compile(r"\b(?:(?:at|on) )?(?:the )?(?:last )?(?:policy )?anniversary\b")
_DATE_ORDER = re.compile(r"\b(d{1,2}|m{1,3}|y{2,4})\W?(dd?|m{1,3})\W?(dd?|y{2,4})\b")
_WORD = r"[^\W\d_]+"
_CODE_FIRST = re.compile(
    rf"(?<![\w.])(\d+|[^\W\d_]{{1,2}}|yes|true|false)\s*(?:[=:]|\bif\b|\bfor\b|[-–](?=\s*\D))\s*"
    rf"({_WORD}(?:[ -]{_WORD}\b(?!\s*[=:]))*)"
)
_CODE_LAST = re.compile(rf"({_WORD}(?: (?:force|up))?)\s*[=:]\s*(\d+|[^\W\d_])(?![\w.]|\s*[=:])")
_BARE_PAIR = re.compile(rf"(?<=[(,;/\[])\s*(\d) ({_WORD})")
_RATE_PERIOD = re.compile(r"\b(?:daily|weekly|monthly|quarterly|per (?:day|week|month|quarter))\b")
_YEARLY = re.compile(r"\b(?:annual|yearly|per (?:year|annum)|(?:1|one|single)[ -]year)\b|^1 ?q")
_WHOLE_BAND = re.compile(r"^(?:n|[2-9]|10) ?q|\b(?:n|5|10|five|ten)[ -]year\b|\babridged\b")
_BRACKETED = re.compile(r"\((.*?)\)|\[(.*?)\]")
# Words in brackets that leave a column's meaning as it is.
_IDLE = (
    "x n in of or and the at no number count counts lives policies amount amounts total central "
    "initial actual observed crude graduated completed m f y d date code yes life person persons "
    "population usd eur gbp kes ksh kshs each average mean"
)


def scale_of(header: str) -> float | None:
    """The 1000 of `qx per mille`, `1000 qx` or `Exposure (000s)`."""
    found = _SCALE.search(spaced(header))
    if not found:
        return None
    if found["power"]:
        return 10.0 ** int(found["power"])
    if found["name"]:
        times = {"ten": "10", "hundred": "100"}.get(found["times"], found["times"] or "1")
        return int(times) * _NAMED[re.sub(r"(s|age)$", "", found["name"])]
    return float(re.sub(r"\D", "", found["number"] or f"1{found['zeros']}")) or None


def rates_per(title: str) -> float | None:
    """The scale of a title that says `per ...`. Its other numbers may mean anything."""
    found = re.search(
        r"\bper ?(?=\d|mil|cent|thousand|hundred|ten).{0,20}|‰|1,?000 ?q", spaced(title)
    )
    return scale_of(found[0]) if found else None


def time_unit_of(header: str) -> str | None:
    found = _TIME.search(spaced(header))
    return found and (f"{found['one']}s" if found["one"] else found.lastgroup)


def age_basis_of(text: str) -> str | None:
    """`exact`, `last`, `nearest` or `next`, if the text names one of them alone."""
    bases = {found.lastgroup for found in _BASIS.finditer(spaced(text))}
    return bases.pop() if len(bases) == 1 else None


def age_basis_in_title(title: str) -> str | None:
    """As `age_basis_of`, but `nearest` or `exact` counts only beside `age` or `birthday`."""
    found = re.findall(r"(?i)\bA[NLX]B\b|\bage \w+(?: birthday)?|\w+ birthday", title)
    return age_basis_of(", ".join(found))


def date_order_of(header: str) -> str | None:
    found = _DATE_ORDER.search(header.casefold())
    order = found and "".join(field[0] for field in found.groups())
    return order if order in ("dmy", "mdy", "ymd") else None


def legend_of(header: str) -> dict[str, str]:
    """The meaning of each code, as in `Status (1=alive, 0=dead)` or `Sex: male=0, female=1`."""
    text = fold(header)
    first = {**dict(_BARE_PAIR.findall(text)), **dict(_CODE_FIRST.findall(text))}
    last = {code: meaning for meaning, code in _CODE_LAST.findall(text)}
    return {
        code: meaning.removesuffix(" and").removesuffix(" or")
        for code, meaning in max(first, last, key=_merit).items()
    }


def _merit(legend: dict[str, str]) -> tuple[int, int]:
    """In `F=1` either side could be the code, and the digit is."""
    return len(legend), sum(map(str.isdigit, legend))


def rate_period_of(header: str) -> str | None:
    """`yearly` or `band` for a q that says what it covers, and `short` for less than a year."""
    text = spaced(header)
    periods = {"short": _RATE_PERIOD, "yearly": _YEARLY, "band": _WHOLE_BAND}
    return next((name for name, words in periods.items() if words.search(text)), None)


def without_scale(header: str) -> str:
    return _SCALE.sub(" ", spaced(header))


def without_known_words(header: str) -> str:
    """A header less its scale, unit, age basis, date format, period and legend."""
    text = _ANNIVERSARY.sub(" ", without_scale(header))
    for words in (_CODE_FIRST, _CODE_LAST, _BARE_PAIR, _TIME, _BASIS, _DATE_ORDER, _YEARLY):
        text = words.sub(" ", text)
    return _RATE_PERIOD.sub(" ", text)


def unknown_words(header: str) -> list[str]:
    """The words in a header's brackets that none of the functions above accounts for."""
    inside = " ".join(map("".join, _BRACKETED.findall(without_known_words(header))))
    known = _IDLE.split()
    if rate_period_of(header):
        known += ["year", "five", "ten"]
    return [word for word in re.findall(_WORD, inside) if word not in known]


SEARCHED_ROWS = 100

# Counts the cells of a row that are headers the study knows.
HeaderScore = Callable[[Sequence[str]], int]


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The position and score of the row with most known headers, or else with most words.

    Of two rows that know as many, the wordier is a title.
    """
    merits = [(_known(row, score), -sum(map(bool, row))) for row in rows]
    if max(merits)[0] == 0:
        merits = [(0, _worded(row)) for row in rows]
    position = merits.index(max(merits))
    return position, merits[position][0]


def _known(row: Sequence[str], score: HeaderScore) -> int:
    """A known word among numbers or dates, such as the status `death`, is data."""
    cells = [cell for cell in row[1:] if cell.strip()]
    if cells and (is_year(row[0]) or not is_value(row[0])) and all(map(is_year, cells)):
        return score(row) + 1
    known = score(row)
    return 0 if known < 2 and any(map(is_value, row)) and not score(row[:1]) else known


def _worded(row: Sequence[str]) -> int:
    """The cells of a row that could be headers. After an empty corner, numbers can be."""
    filled = [cell for cell in row if not is_missing(cell)]
    return len(filled) if row and not row[0] else sum(not is_value(cell) for cell in filled)


def with_whole_headers(source: Source) -> Source:
    """A header left blank is the cell above it, and a row of units below belongs to the headers."""
    upper = source.above[-1] if source.above else []
    if sum(map(bool, upper)) > 1:
        upper = [*upper, *[""] * len(source.header)]
        source.header[:] = [
            own if own.strip() else upper[at] for at, own in enumerate(source.header)
        ]
    first, top = source.first, np.zeros(1, int)
    width = len(first.cells) if len(first) else 0
    row = [first.taken(at, top)[0].as_py() or "" for at in range(width)]
    says = (scale_of, time_unit_of, age_basis_of, date_order_of)
    if any(row[1:]) and not any(cell.strip()[:1].isdigit() for cell in row):
        source.units = {at: cell for at, cell in enumerate(row) if any(say(cell) for say in says)}
    return source
