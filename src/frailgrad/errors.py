"""The errors that users are shown as one plain message."""

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Lines on the terminal and in logs start with one of these, by which the launcher picks them out.
PROGRESS = "frailgrad: "
BAD_INPUT = "frailgrad: error: "
FAULT = "frailgrad: failed: "

NO_ROOM = "there is no room left on the disk. Make room and run the same command again."

# Python holds each byte of a name that is not UTF-8 as U+DC00 plus its value.
_WORD_WITH_BYTES = re.compile(r"[^\s'\"]*[\udc80-\udcff][^\s'\"]*")
_BAD_NAME_ON_WINDOWS, _MAX_PATH = (123, 206), 260
# pathlib tells these apart only by their words.
_BAD_PATHS = (
    ("Could not determine home", "A path starts with ~ but names no home folder. Start it with ./"),
    ("embedded null", r"A path holds \0. In a study file, write a Windows path in single quotes."),
)


class InputError(ValueError):
    """A file or setting is at fault. The message names where, why and what would settle it."""


def explain(error: Exception, what: str) -> str:
    """A failure that is not the input's fault, in one line."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return NO_ROOM
    return f"{what} stopped with {type(error).__name__}: {error}"


@contextmanager
def refusing_bad_names() -> Iterator[None]:
    """A name that the system or UTF-8 cannot hold is bad input, wherever that comes to light."""
    try:
        yield
    except UnicodeEncodeError as error:
        if not (word := _WORD_WITH_BYTES.search(error.object)):
            raise
        shown = word[0].encode(errors="surrogateescape").decode(errors="backslashreplace")
        raise InputError(
            f"{shown}: this name is not UTF-8 text. Rename the file or folder, or retype the value."
        ) from None
    except OSError as error:
        if not _is_about_the_name(error):
            raise
        raise InputError(
            f"{error.filename}: this name is too long for a file or folder, or is not allowed."
        ) from None
    except (RuntimeError, ValueError) as error:
        if cause := next((why for words, why in _BAD_PATHS if words in str(error)), None):
            raise InputError(cause) from None
        raise


def _is_about_the_name(error: OSError) -> bool:
    if sys.platform != "win32":
        return error.errno == errno.ENAMETOOLONG
    # Windows may say of a path that is too long only that it was not found.
    is_long = error.errno in (errno.ENOENT, errno.EINVAL) and len(str(error.filename)) >= _MAX_PATH
    return is_long or error.winerror in _BAD_NAME_ON_WINDOWS
