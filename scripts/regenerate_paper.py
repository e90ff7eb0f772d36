from frailgrad.papers import regenerate
from frailgrad.pipeline.job import Job


def main(job: Job) -> None:
    job.say(f"regenerating {job.settings['name']}")
    job.save(regenerate(job.settings["name"], job.sources, job.settings["seed"]))
