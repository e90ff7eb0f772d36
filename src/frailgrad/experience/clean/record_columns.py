"""What cleaning hands on for each individual record.

Records are data frames with these columns, of which a file has those that apply:

line, usable      where the row stood, and whether it passed the checks and `where`
start, stop       days from `start` up to but not `stop` (OPEN when in force), or exact ages
birth, issue      the day of birth, and the day or age from which duration counts
died, amount      whether the record ends in death, and its sum assured
count             the lives that the record stands for; `amount` is then their total
as_at             the day on which the row was true, if the file says
reported          the day on which its death was reported, if late reports are allowed for
known_from        the first day for which its values hold, if it is a row for one policy year
ended             with ids, that it has an exit which its status does not contradict
unselected        with ids, that its times are sound, though `where` leaves it out
undated           in a list of members, that the status ends the record but no date does
id, couple, cluster   keys of identifiers; without ids, `likeness` is a key of the dates or ages
seat              for couples, a number for the row, since a line may hold both partners
number            the key of a policy number, where the id is that of a life
subcluster        the key of a cluster within `cluster`
sex               the place in `SEXES`, or -1
by:NAME, x:NAME   a grouping column or a covariate, as a number or as the code of a label
o:NAME            likewise a column that the study does not use, and that the audit tries
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import LAST_DAY
from frailgrad.experience.read.source import matches
from frailgrad.experience.read.spellings import MISSING
from frailgrad.settings.intake import Intake

BY, COVARIATE, OTHER = "by:", "x:", "o:"
CLUSTERS = "cluster", "subcluster"
OPEN = LAST_DAY + 1
Columns = dict[str, Array]


def derived(intake: Intake, dated: bool) -> list[str]:
    """The grouping columns that are worked out from time and not read."""
    return [name for name in intake.by if name == "duration" or (dated and name == "year")]


NO_KEY = 0


def keys_of(column: pa.Array) -> Array:
    """A 64-bit key for each identifier, or NO_KEY where there is none.

    Keys take less memory than the text, sort faster, and keep policy numbers out of the cache.
    """
    text = column.fill_null("")
    plain = pc.ascii_is_alnum(text).to_numpy(zero_copy_only=False)
    if not plain.all():
        text = pc.replace_substring_regex(pc.utf8_trim_whitespace(text), r"^(\d+)\.0+$", r"\1")
    text = pc.ascii_lower(text)
    offsets = np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)
    content = text.buffers()[2].to_pybytes() + bytes(8)
    words = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))
    lengths = np.diff(offsets)
    keys = mix(lengths.astype(np.uint64))
    for done in range(0, lengths.max(initial=0), 8):
        rows = slice(None) if lengths.min() > done else np.flatnonzero(lengths > done)
        spare_bits = (8 * np.maximum(done + 8 - lengths[rows], 0)).astype(np.uint64)
        keys[rows] = mix(keys[rows] ^ (words[offsets[:-1][rows] + done] << spare_bits))
    missing = pc.is_in(text, pa.array([*MISSING, "unknown"])).to_numpy(zero_copy_only=False)
    if b"+" in content:
        missing = missing | matches(text, r"^\d[.,]\d{1,5}e\+\d+$")  # Rounded by a spreadsheet.
    return np.where(missing, np.uint64(NO_KEY), keys)


def mix(keys: Array) -> Array:
    """Scramble 64-bit integers one to one (the SplitMix64 finaliser)."""
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> 31)
