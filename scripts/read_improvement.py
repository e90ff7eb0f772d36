from frailgrad.pipeline.job import Job
from frailgrad.study.scale import read_scale


def main(job: Job) -> None:
    [(name, path)] = job.sources.items()
    job.say(f"reading the scale {name}")
    scale, rates = read_scale(path, name, job.settings)
    scale.save(job.output("improvement"))
    job.save({"improvement.csv": rates})
