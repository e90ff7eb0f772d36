"""The errors that users are shown as one plain message."""

import errno

# Lines on the terminal and in logs start with one of these, by which the launcher picks them out.
PROGRESS = "frailgrad: "
BAD_INPUT = "frailgrad: error: "
FAULT = "frailgrad: failed: "

NO_ROOM = "there is no room left on the disk. Make room and run the same command again."


class InputError(ValueError):
    """A file or setting is at fault. The message names where, why and what would settle it."""


def explain(error: Exception, what: str) -> str:
    """A failure that is not the input's fault, in one line."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return NO_ROOM
    return f"{what} stopped with {type(error).__name__}: {error}"
