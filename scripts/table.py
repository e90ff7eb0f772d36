from frailgrad.experience import read_table
from frailgrad.pipeline.job import running
from frailgrad.settings.intake import Intake
from frailgrad.study.standard import Standard

with running(snakemake) as job:
    [(name, path)] = job.inputs.items()
    job.say(f"reading the table {name}")
    rates, notes = read_table(path, Intake(**job.settings), name)
    Standard(name, notes, rates.to_dict("list")).save(job.workspace)
