"""Results that another program holds open. Windows cannot replace or remove such a file."""

import errno
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from frailgrad.errors import InputError

# A Windows share that is mounted elsewhere gives the last two.
_HELD = (errno.EACCES, errno.EBUSY, errno.ETXTBSY)


def refuse_open(folder: Path, names: Iterable[str], shown: str) -> None:
    """Stop before anything is changed, if one of these files could not be replaced."""
    if held := [str(Path(shown, name)) for name in sorted(set(names)) if _is_held(folder / name)]:
        raise InputError(
            f"{', '.join(held)}: open in another program, such as Excel, or read-only. "
            f"Close {'it' if len(held) == 1 else 'them'}, and try again."
        )


def _is_held(path: Path) -> bool:
    on_windows = sys.platform == "win32"
    # Elsewhere, a file that is merely read-only can be replaced.
    if not path.is_file() or not (on_windows or os.access(path, os.W_OK)):
        return False
    try:
        path.open("r+b").close()
        if on_windows:  # a program may let others write a file, but not remove it
            path.rename(path)
    except OSError as error:
        return error.errno in _HELD
    return False
