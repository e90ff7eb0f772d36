from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.projection import ScaleFile
from frailgrad.study import store
from frailgrad.study.scale import read_scale


def main(job: Job) -> None:
    [(name, path)] = job.sources.items()
    job.say(f"reading the scale {name}")
    scale = read_scale(path, ScaleFile(**job.settings))
    write_json(job.output("improvement"), store.rates_to_json(scale))
    job.save(store.scale_files(scale))
