from frailgrad.papers import gather
from frailgrad.pipeline.job import running
from frailgrad.pipeline.manifest import manifest

with running(snakemake) as job:
    results, summary = gather(job.folder, job.settings["settings"]["names"])
    job.save(results)
    job.save({"manifest.json": {**manifest(job), "page": "index.html", "summary": summary}})
