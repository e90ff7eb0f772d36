from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.projection import Projecting, ScaleFile
from frailgrad.study import store
from frailgrad.study.scale import read_scales


def main(job: Job) -> None:
    given = Projecting(**job.settings).improvement
    assert isinstance(given, ScaleFile | list)
    job.say(f"reading the scale {', '.join(job.sources)}")
    scales = read_scales(job.sources, given)
    write_json(job.output("improvement"), store.rates_to_json(scales))
    job.save(store.scale_files(scales))
