from frailgrad.experience.expose.one_file import expose_file
from frailgrad.pipeline.job import running
from frailgrad.settings.intake import Intake

with running(snakemake) as job:
    [(name, path)] = job.inputs.items()
    job.say(f"reading {name}")
    expose_file(path, Intake(**job.settings), job.workspace, name)
