"""Opening a file of rates, which may be in one of the Society of Actuaries' formats."""

from pathlib import Path

from frailgrad.experience.clean.opening import open_file
from frailgrad.experience.read.soa import (
    Publication,
    is_soa_export,
    is_xml,
    read_soa_export,
    read_xtbml,
)
from frailgrad.experience.read.source import Source
from frailgrad.settings.intake import Intake


def opened(path: Path, name: str, intake: Intake) -> Publication | Source:
    if is_xml(path, name):
        return read_xtbml(path, name)
    source = open_file(path, name, intake)
    return read_soa_export(source) if is_soa_export(source) else source
