"""A file's header: the rows that make it up, and what its words say of scale, unit and basis."""

from __future__ import annotations

import re

import numpy as np

from frailgrad.experience.read.source import Source, matches
from frailgrad.experience.read.spellings import DAYS, fold, spaced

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
_PAYMENTS = re.compile(
    r"\b(?:(?P<every>\d+|bi|two|three|four|six|semi|half|twice)[ -]?)?"
    r"(?P<adverb>dai|week|fortnight|month|mth|quarter|year|annual)(?:ly|i[sz]ed|(?<=annual))\b"
    r"|(?:\b(?:per|a|each|every) |/\s*|\((?=\w+\)))(?:(?P<of>\d+|two|four) )?"
    r"(?P<noun>day|week|wk|fortnight|month|mth|mo|quarter|qtr|year|yr|annum)(?(of)s?)\b"
    r"|\bp\.?(?P<letter>[wma]|cm)\b"
)
_A_YEAR = {"d": 365, "w": 52, "f": 26, "m": 12, "c": 12, "q": 4, "y": 1, "a": 1}
_EVERY = {
    "bi": 2,
    "two": 2,
    "three": 3,
    "four": 4,
    "six": 6,
    "semi": 0.5,
    "half": 0.5,
    "twice": 0.5,
}
_MONEY = r"(?:[$€£¥₹]|\b(?:usd|eur|gbp|kes|kshs?|zar|inr|cad|aud|chf)\b)"
_MONEY_UNITS = {
    re.compile(rf"{_MONEY}\s*['’]?(?:m|mm|mn|mio)\b|\b(?:mn|mio)\b"): 1e6,
    re.compile(r"\b(?:bn|billions?)\b"): 1e9,
    re.compile(rf"{_MONEY}\s*k\b|\(k\)"): 1e3,
    re.compile(r"\blakhs?\b"): 1e5,
    re.compile(r"\bcrores?\b"): 1e7,
    re.compile(r"\b(?:cents|pence)\b"): 0.01,
}
_SAMPLED = 50
_YEARLY = re.compile(r"\b(?:annual|yearly|per (?:year|annum)|(?:1|one|single)[ -]year)\b|^1 ?q")
_WHOLE_BAND = re.compile(r"^(?:n|[2-9]|10) ?q|\b(?:n|5|10|five|ten)[ -]year\b|\babridged\b")
_SEVERAL_YEARS = re.compile(
    r"^(?:[2-9]|10) ?q|\b(?:[2-9]|10|five|ten)[ -]year\b"
    r"|\b(?:per|over) (?:decade|\d+ years)|cumulative"
)
SYMBOL = re.compile(r"[\[(]\s*((?:[qlmd]|mu|μ)(?:\([xy]\)|_?[xy]))\s*[\])]")
"""As in `Probability of death [q(x)]`."""
_BRACKETED = re.compile(r"\((.*?)\)|\[(.*?)\]")
# Words in brackets that leave a column's meaning as it is.
_IDLE = (
    "x n in of or and the at no number count counts lives policies amount amounts total central "
    "initial actual observed crude graduated completed m f y d date code yes life person persons "
    "population usd eur gbp kes ksh kshs each average mean remaining issue paid payable units"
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


def money_scale_of(header: str) -> float | None:
    """As `scale_of`, and the million of `Sum assured (£m)` or the hundredth of `(cents)`."""
    text = _PAYMENTS.sub(" ", spaced(header))
    found = (scale for words, scale in _MONEY_UNITS.items() if words.search(text))
    return next(found, None) or scale_of(text)


def payments_a_year(header: str) -> float | None:
    """The 12 of `Pension (monthly)`. `Annual pension, paid monthly` is a year's."""
    found = list(_PAYMENTS.finditer(spaced(header)))
    clear = [words for words in found if not _is_unclear(words)]
    return min(map(_times_a_year, clear or found), default=None)


def unclear_payments(header: str) -> tuple[str, str] | None:
    """The number and the period of `Tranche 2 monthly`, unless other words say how often."""
    found = list(_PAYMENTS.finditer(spaced(header)))
    if not found or not all(map(_is_unclear, found)):
        return None
    number, period = found[0][0].split()
    return number, period


def _is_unclear(words: re.Match[str]) -> bool:
    """A number between other text and a period may belong to either."""
    follows_text = re.search(r"\w[ /.-]$", words.string[: words.start()])
    return bool(follows_text and re.match(r"(?:[2-9]|\d\d) ", words[0]))


def _times_a_year(words: re.Match[str]) -> float:
    period = words["adverb"] or words["noun"] or words["letter"]
    every = words["every"] or words["of"] or "1"
    if every in _EVERY:
        return _A_YEAR[period[0]] / _EVERY[every]
    if 0 < int(every) < 1000:
        return _A_YEAR[period[0]] / int(every)
    return _A_YEAR[period[0]]  # As in `2024 monthly pension`.


def without_payments(header: str) -> str:
    """A header less its period of payment and its currency."""
    return re.sub(_MONEY, " ", _PAYMENTS.sub(" ", spaced(header)))


def rates_per(title: str) -> float | None:
    """The scale of a title that says `per ...`. Its other numbers may mean anything."""
    found = re.search(
        r"\bper ?(?=\d|mil|cent|thousand|hundred|ten).{0,20}|‰|1,?000 ?q|(?:\(|\bin )%",
        spaced(title),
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


def covers_several_years(header: str) -> bool:
    return bool(_SEVERAL_YEARS.search(spaced(header)))


def without_scale(header: str) -> str:
    return _SCALE.sub(" ", spaced(header))


def without_known_words(header: str) -> str:
    """A header less its scale, unit, age basis, date format, period and legend."""
    text = _ANNIVERSARY.sub(" ", without_scale(header))
    for words in (*_MONEY_UNITS, _PAYMENTS):
        text = words.sub(" ", text)
    for words in (_CODE_FIRST, _CODE_LAST, _BARE_PAIR, _TIME, _BASIS, _DATE_ORDER, _YEARLY):
        text = words.sub(" ", text)
    return _RATE_PERIOD.sub(" ", text)


def unknown_words(header: str) -> list[str]:
    """The words in a header's brackets that none of the functions above accounts for."""
    rest = without_known_words(SYMBOL.sub("", header))
    inside = " ".join(map("".join, _BRACKETED.findall(rest)))
    known = _IDLE.split()
    if rate_period_of(header):
        known += ["year", "five", "ten"]
    return [word for word in re.findall(_WORD, inside) if word not in known]


def units_in(description: str) -> str:
    """What a column's long description says of its unit or codes, as words for its header."""
    bracketed = ["".join(found) for found in _BRACKETED.findall(description)]
    rest = _BRACKETED.sub(" ", description)
    codes = [f"{code}={word}" for code, word in legend_of(rest).items()] if "=" in rest else []
    scale = re.search(rf"(?i)\bin (thousands|millions)\b|{_MONEY} ?['’]?(000s?|m|k)\b", rest)
    payments, basis = _PAYMENTS.search(spaced(rest)), age_basis_in_title(rest)
    words = [time_unit_of(rest), scale and scale[0], payments and payments[0]]
    return ", ".join(filter(None, [*bracketed, *codes, *words, basis and f"{basis} birthday"]))


def with_whole_headers(source: Source) -> Source:
    """A header left blank is the cell above it, and a row of units below belongs to the headers.

    So does the unit of times that are written as pandas writes them: `730 days 12:00:00`.
    """
    upper = source.above[-1] if source.above else []
    if sum(map(bool, upper)) > 1 and any(source.header):
        upper = [*upper, *[""] * len(source.header)]
        source.header[:] = [
            own if own.strip() else upper[at] for at, own in enumerate(source.header)
        ]
    first = source.first
    top = np.arange(min(len(first), _SAMPLED))
    columns = [first.taken(at, top) for at in range(len(first.cells) if len(first) else 0)]
    row = [column[0].as_py() or "" for column in columns]
    says = (scale_of, time_unit_of, age_basis_of, date_order_of, payments_a_year)
    if any(row[1:]) and not any(cell.strip()[:1].isdigit() for cell in row):
        source.units |= {at: cell for at, cell in enumerate(row) if any(say(cell) for say in says)}
    for at, column in enumerate(columns):
        if matches(column, f"^{DAYS.pattern}$").sum() > len(column.drop_null()) / 2:
            source.units[at] = "days"
    return source
