"""Limits on input, far above real use, so that a damaged file is refused before it fills memory."""

from frailgrad.experience.read.refusals import FaultyFile

COLUMNS = 2_000
FIELD_LENGTH = 100_000
LINE_LENGTH = 4_000_000
COUNTED_LIVES = 10_000_000
GROUPS = 5_000
FACTOR_LEVELS = 100
OTHER_LEVELS = 50
WORKBOOK_BYTES = 1_000_000_000
SHEET_CELLS = 50_000_000
XML_BYTES = 20_000_000
GZIP_RATIO = 200


def enforce(limit: int, found: float, what: str, where: str, advice: str = "") -> None:
    if found > limit:
        raise FaultyFile(f"{where} is over the limit of {limit:,} {what}. {advice}".strip())
