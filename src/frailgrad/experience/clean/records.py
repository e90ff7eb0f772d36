"""What cleaning hands on for each individual record.

Records are data frames with these columns, of which a file has those that apply:

line, usable      where the row stood, and whether it passed the checks and `where`
start, stop       days from `start` up to but not `stop` (OPEN when in force), or exact ages
birth, issue      the day of birth, and the day or age from which duration counts
died, amount      whether the record ends in death, and its sum assured
id, couple, cluster   keys of identifiers; without ids, `likeness` is a key of the dates or ages
sex               the place in `codes.SEXES`, or -1
by:NAME, x:NAME   a grouping column or a covariate, as a number or as the code of a label
"""

from frailgrad.experience.clean.anniversaries import LAST_DAY

BY, COVARIATE = "by:", "x:"
OPEN = LAST_DAY + 1
