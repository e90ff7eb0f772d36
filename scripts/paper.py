from frailgrad.papers import regenerate
from frailgrad.pipeline.job import running

with running(snakemake) as job:
    job.say(f"regenerating {job.settings['name']}")
    job.save(regenerate(job.settings["name"], job.inputs, job.settings["seed"]))
