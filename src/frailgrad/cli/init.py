"""frailgrad init"""

from argparse import Namespace
from pathlib import Path

from frailgrad.errors import InputError
from frailgrad.files import write
from frailgrad.resources import ROOT

_FILES = ("study.yaml", "simulated_census.csv")


def main(arguments: Namespace) -> int:
    folder = Path(arguments.folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    for name in _FILES:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Choose another folder.")
    for name in _FILES:
        write(folder / name, (ROOT / "data" / "examples" / name).read_bytes())
    print(f"Wrote {' and '.join(_FILES)} in {folder}.\nNext: frailgrad run {folder / _FILES[0]}")
    return 0
