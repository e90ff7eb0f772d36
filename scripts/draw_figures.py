from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.report.contents import Contents
from frailgrad.report.drawing import graduation_figures
from frailgrad.report.results import Results


def main(job: Job) -> None:
    figures = graduation_figures(Contents(Results(job.folder.path, {"outputs": job.results()})))
    job.save(figures)
    write_json(job.output("figures"), sorted(figures))
