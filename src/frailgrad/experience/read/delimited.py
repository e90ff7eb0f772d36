"""CSV and TSV files, plain or gzipped, read in blocks with the line number of every row."""

from __future__ import annotations

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from frailgrad.experience.read import limits
from frailgrad.experience.read.header_rows import Search, Top
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import Chunk, Source
from frailgrad.experience.read.spellings import is_value
from frailgrad.progress import Meter
from frailgrad.settings.cells import NO_END
from frailgrad.text import Decoder
from frailgrad.threads import ahead

BLOCK_BYTES = 1 << 22
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_Block = tuple[bytes, int, int]
"""Whole rows, the number of their first line, and how many lines they take."""


@dataclass(frozen=True)
class _Option:
    separator: str
    top: Top
    merit: tuple[float, int]
    digits: int


def open_delimited(path: Path, name: str, search: Search) -> Source:
    encoding, cells = search.intake.encoding, search.cells
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    pieces = _pieces(path, name, zipped)
    start = next(pieces, b"")
    decoder = Decoder(start, name, encoding)
    text = decoder.decode(start)
    while search.is_told and text.count("\n") < search.last_line and (piece := next(pieces, b"")):
        text += decoder.decode(piece)
    lines = _tidy(text).split("\n", search.last_line)[: search.last_line]
    if not any(line.strip() for line in lines):
        raise FaultyFile(f"{name} is empty.")
    if sum(map("".join(lines).count, "\x01\x02\x03\x04\x05\x06")) > len(lines):
        raise FaultyFile(
            f"{name} is not a CSV, TSV, xlsx, xls, ods, Parquet, SAS, Stata or SPSS file. Save it "
            "as one of those."
        )
    separator, top = _layout(lines, name, search)
    search.refuse_unclear(top, name)
    header = top.header
    if top.line and _has_row_names(lines[top.line :], separator, len(header)):
        header = ["", *header]

    def numbered(reading: Decoder) -> Iterator[_Block]:
        line = 1
        for text in _blocks(_pieces(path, name, zipped), reading):
            if line < top.first_line:
                *skipped, text = text.split("\n", top.first_line - line)
                line += len(skipped)
            if cells.last_row != NO_END:
                if line > cells.last_row:
                    return
                text = "".join(f"{x}\n" for x in text.split("\n")[:-1][: cells.last_row - line + 1])
            content = text.encode()
            count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
            if count:
                yield content, line, count
            line += count

    def chunks() -> Iterator[Chunk]:
        reading = Decoder(start, name, encoding)
        split = ahead(lambda block: (block, _regular(*block, source)), numbered(reading), threads=1)
        for (content, line, _), chunk in split:
            yield chunk or _irregular(content.decode(), line, source)
        if reading.guessed:
            source.warn_of_guessed_encoding()

    def all_rows() -> Iterator[tuple[int, list[str]]]:
        blocks = _blocks(_pieces(path, name, zipped), Decoder(start, name, encoding))
        return _rows("".join(blocks), separator, name, 1)

    form = f"{decoder.encoding} text separated by {_SEPARATORS[separator]}"
    if zipped:
        form = f"gzipped {form}"
    notes = [f"Read as {form}, {top.place('line')}."]
    decimal = "." if separator == "," else None
    source = Source(name, header, chunks, notes, separator=separator, usual_decimal=decimal)
    source.above, source.all_rows = top.above, all_rows
    return source


def _pieces(path: Path, name: str, zipped: bool) -> Iterator[bytes]:
    size, meter = path.stat().st_size, Meter()
    packed = max(size, BLOCK_BYTES // 8)
    try:
        with path.open("rb") as stored, gzip.open(stored) if zipped else stored as file:
            while piece := file.read(BLOCK_BYTES):
                what = "bytes unpacked for each byte packed"
                limits.enforce(limits.GZIP_RATIO, file.tell() / packed, what, name, "Unpack it.")
                share = stored.tell() / max(size, 1)
                meter.reached(share, f"read {share:.0%} of {name}")
                yield piece
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise FaultyFile(f"{name} is a damaged or incomplete gzip file.") from None


def _tidy(text: str) -> str:
    """Line feeds for all line ends, and none of the padding that old systems leave."""
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\x1a", "")):
        if old[0] in text:
            text = text.replace(old, new)
    return text


def _blocks(pieces: Iterator[bytes], decoder: Decoder) -> Iterator[str]:
    """The text in blocks of whole rows, each ending with a line feed."""
    rest = carriage_return = ""
    for piece in pieces:
        text = carriage_return + decoder.decode(piece)
        carriage_return = "\r" if text.endswith("\r") else ""
        text = rest + _tidy(text.removesuffix("\r"))
        end = _last_row_end(text)
        rest = text[end:]
        limits.enforce(limits.LINE_LENGTH, len(rest), "characters in a line", decoder.name)
        if end:
            yield text[:end]
    if rest := rest + decoder.decode(b"", final=True):
        yield rest + "\n"


def _last_row_end(text: str) -> int:
    """Where the last line that does not end inside quotes ends, looking back 200 lines."""
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(200):
        if quotes % 2 == 0:
            return end or last
        previous = text.rfind("\n", 0, end - 1) + 1
        quotes -= text.count('"', previous, end)
        end = previous
    return last


def _rows(text: str, separator: str, name: str, line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line it ends on, counting the text's first as `line`."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield line + done - 1, row
    except csv.Error:
        raise FaultyFile(
            f"{name}, line {line + done}: a field is over the limit of {limits.FIELD_LENGTH:,} "
            "characters, or a quote is never closed."
        ) from None


def _layout(lines: list[str], name: str, search: Search) -> tuple[str, Top]:
    """Of the separators that set the numbers apart, the one that shows most known headers."""
    options: list[_Option] = []
    for separator in sorted(
        _SEPARATORS, key=lambda mark: 0 if mark == " " else -_widest(lines, mark)
    ):
        most = _widest(lines, separator)
        if (most > limits.COLUMNS and separator == " ") or (options and not most):
            continue
        rows = list(_rows("\n".join(lines), separator, name, 1))
        widest = max(len(row) for _, row in rows)
        limits.enforce(limits.COLUMNS, widest, "columns", name)
        top = search.top(rows)
        # The words of a title can look like headers, so spaces are the last resort.
        merit = (min(top.known, 1.5), 0) if separator == " " else (top.known, len(top.header))
        if widest == 1 and not top.known:
            merit = (0, -1)
        options.append(_Option(separator, top, merit, _digits_set_apart(rows)))
    digits = max(option.digits for option in options if option.separator != " ")
    sound = [option for option in options if option.digits >= 0.75 * digits]
    best = max(sound, key=lambda option: option.merit)
    return best.separator, best.top


def _digits_set_apart(rows: list[tuple[int, list[str]]]) -> int:
    """The digits that lie in cells of their own."""
    cells = (cell for _, row in rows if len(row) > 1 for cell in row if "\t" not in cell.strip())
    return len(re.findall(r"\d", "".join(filter(is_value, cells))))


def _widest(lines: list[str], separator: str) -> int:
    return max(line.count(separator) for line in lines)


def _has_row_names(lines: list[str], separator: str, width: int) -> bool:
    """R's write.table starts each row with its name in quotes, and gives that column no header."""
    lines = [line for line in lines[:-1] if line]
    if not lines or not all(line.startswith('"') for line in lines):
        return False
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return all(len(row) == width + 1 and row[-1] for row in rows)


def _regular(block: bytes, line: int, count: int, source: Source) -> Chunk | None:
    """The fast way, for a block with one full row on each line."""
    spaced_quote = b'"' in block and f'{source.separator} "'.encode() in block
    if source.separator == " " or spaced_quote:
        return None
    names = [str(position) for position in range(len(source.header))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 26),
            pyarrow.csv.ParseOptions(delimiter=source.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    cells = [column.chunk(0) for column in table.combine_chunks().columns]
    longest = max(pc.max(pc.binary_length(column)).as_py() or 0 for column in cells)
    return Chunk(np.arange(line, line + count), cells) if longest <= limits.FIELD_LENGTH else None


def _irregular(block: str, line: int, source: Source) -> Chunk:
    """The careful way, for rows that are short, long or spread over several lines."""
    width, lines, rows = len(source.header), [], []
    first, written = line, block.split("\n")
    for end, row in _rows(block, source.separator, source.name, line):
        where = f"{source.name}, line {line}"
        longest = max(map(len, row), default=0)
        limits.enforce(limits.FIELD_LENGTH, longest, "characters in a field", where)
        spread = written[line - first : end - first + 1]
        if end > line and _swallows_rows(row, spread, source.separator, width):
            raise FaultyFile(f"{where}: a quote is never closed, and hides the rows after it.")
        if 1 < len(row) < width:
            source.warn(
                "Some rows have fewer fields than the header. The missing ones were read as blank."
            )
        lines.append(line)
        rows.append(row)
        line = end + 1
    return Chunk.of_rows(lines, rows, width)


def _swallows_rows(row: list[str], lines: list[str], separator: str, width: int) -> bool:
    """Whether a row on several lines is rows behind a stray quote, and not an address."""
    first, *later = ([is_value(cell.strip('"')) for cell in x.split(separator)] for x in lines)
    if len(row) == width:
        return len(first) == width and any(first) and first in later
    full = any(len(values) >= width and any(values) for values in later)
    return full or (len(row) < width and row[-1].count(separator) >= width - 1)
