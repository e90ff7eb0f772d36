from frailgrad.pipeline.job import Job
from frailgrad.pipeline.manifest import manifest
from frailgrad.report.answer import answer_of
from frailgrad.report.results import Results
from frailgrad.report.study_page import report_results
from frailgrad.report.summary import summary_lines


def main(job: Job) -> None:
    job.say("writing the report")
    results = Results(job.folder.path, manifest(job))
    answer = answer_of(results)
    job.save(report_results(results, answer))
    summary = summary_lines(results, answer)
    job.save({"manifest.json": {**manifest(job), "page": "report.html", "summary": summary}})
