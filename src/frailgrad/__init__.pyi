from frailgrad.api.results import StudyResults
from frailgrad.api.running import load, run
from frailgrad.errors import InputError

__all__ = ["InputError", "StudyResults", "__version__", "load", "run"]
__version__: str
FORMAT_VERSION: int
