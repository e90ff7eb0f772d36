"""frailgrad exposure"""

import sys
from argparse import Namespace

from frailgrad.cli.output import print_csv
from frailgrad.cli.study import study_from
from frailgrad.experience import read_experience
from frailgrad.settings.inputs import named_files
from frailgrad.settings.intake import Intake
from frailgrad.settings.stages import ExposureSettings
from frailgrad.study.expose import sum_exposure

_REJECTIONS_SHOWN = 20


def main(arguments: Namespace) -> int:
    study = study_from(arguments)
    experience = read_experience(named_files(study.files).values(), Intake.among(dict(study)))
    table = sum_exposure(experience, ExposureSettings.of(dict(study)))["exposure"]
    print_csv(table)
    print(experience, file=sys.stderr)
    rejected = experience.rejected
    for row in rejected.head(_REJECTIONS_SHOWN).itertuples():
        print(f"{row.file}, line {row.line}: {row.reason}.", file=sys.stderr)
    if len(rejected) > _REJECTIONS_SHOWN:
        print("`frailgrad run` lists every rejected row in rejected.csv.", file=sys.stderr)
    return 0
