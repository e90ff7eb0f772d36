"""What cleaning hands on for each individual record.

Records are data frames with these columns, of which a file has those that apply:

line, usable      where the row stood, and whether it passed the checks and `where`
start, stop       days from `start` up to but not `stop` (OPEN when in force), or exact ages
birth, issue      the day of birth, and the day or age from which duration counts
died, amount      whether the record ends in death, and its sum assured
count             the lives that the record stands for; `amount` is then their total
undated           in a list of members, that the status ends the record but no date does
id, couple, cluster   keys of identifiers; without ids, `likeness` is a key of the dates or ages
subcluster        the key of a cluster within `cluster`
sex               the place in `SEXES`, or -1
by:NAME, x:NAME   a grouping column or a covariate, as a number or as the code of a label
"""

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import LAST_DAY
from frailgrad.settings.intake import Intake

BY, COVARIATE = "by:", "x:"
CLUSTERS = "cluster", "subcluster"
OPEN = LAST_DAY + 1
Columns = dict[str, Array]


def derived(intake: Intake, dated: bool) -> list[str]:
    """The grouping columns that are worked out from time and not read."""
    return [name for name in intake.by if name == "duration" or (dated and name == "year")]
