from frailgrad.papers import gather
from frailgrad.pipeline.job import Job
from frailgrad.pipeline.manifest import manifest


def main(job: Job) -> None:
    results, summary = gather(job.folder.path, job.settings["names"])
    job.save(results)
    job.save({"manifest.json": {**manifest(job), "page": "index.html", "summary": summary}})
