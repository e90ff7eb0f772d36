from frailgrad.experience.expose.one_file import expose_file
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ReadingSettings


def main(job: Job) -> None:
    [(name, path)] = job.sources.items()
    job.say(f"reading {name}")
    expose_file(path, ReadingSettings.of(job.settings), job.output("tables"), name)
