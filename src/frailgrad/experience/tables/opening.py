"""Opening a file of rates, which may be in one of the Society of Actuaries' formats."""

from pathlib import Path

from frailgrad.experience.clean.opening import open_file
from frailgrad.experience.read.inputs import Data
from frailgrad.experience.read.soa import (
    Publication,
    is_soa_export,
    is_xml,
    read_soa_export,
    read_xtbml,
)
from frailgrad.experience.read.source import Source
from frailgrad.settings.intake import Intake


def opened(data: Data, name: str, intake: Intake) -> Publication | Source:
    if isinstance(data, Path) and is_xml(data, name):
        return read_xtbml(data, name)
    source = open_file(data, name, intake, "rates")
    return read_soa_export(source) if is_soa_export(source) else source
