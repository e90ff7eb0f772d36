from frailgrad.pipeline.job import running
from frailgrad.study.graduating import gather_shares, selection_results
from frailgrad.study.laws import load_laws

with running(snakemake) as job:
    load_laws(job.inputs.values())
    job.save(selection_results(gather_shares(job.earlier("fit")), job.settings["select"]))
