"""Where the workflow and the data that come with the package are kept."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

# A wheel carries a copy of the checkout's workflow and data. A checkout uses its own.
ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parents[1]
