from frailgrad.pipeline.job import running
from frailgrad.study.graduating import gather_shares, selection_results
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked

with running(snakemake) as job:
    load_laws(job.inputs.values())
    results = selection_results(gather_shares(job.earlier("fit")), job.settings["select"])
    job.save(marked(results, job.folder))
