from frailgrad.papers import regenerate
from frailgrad.pipeline.job import Job
from frailgrad.settings.papers import Rerun


def main(job: Job) -> None:
    name, rerun = job.settings["name"], Rerun(**job.settings["rerun"])
    job.say(f"regenerating {name}")
    job.save(regenerate(name, job.sources, job.settings["seed"], rerun))
