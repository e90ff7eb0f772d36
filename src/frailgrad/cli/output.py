"""A table on standard output."""

import codecs
import sys

import pandas as pd

from frailgrad.files import as_bytes


def print_csv(table: pd.DataFrame) -> None:
    """Only a redirection on Windows, which is likely to be opened in Excel, gets the mark."""
    content = as_bytes(table)
    for_excel = sys.platform == "win32" and not sys.stdout.isatty()
    sys.stdout.buffer.write(content if for_excel else content.removeprefix(codecs.BOM_UTF8))
    sys.stdout.flush()
