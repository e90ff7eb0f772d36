from frailgrad.pipeline.job import running
from frailgrad.pipeline.manifest import manifest
from frailgrad.report.results import Results
from frailgrad.report.study_page import report_results
from frailgrad.report.summary import summary_lines

with running(snakemake) as job:
    job.say("writing the report")
    results = Results(job.folder, manifest(job))
    job.save(report_results(results))
    summary = summary_lines(results)
    job.save({"manifest.json": {**manifest(job), "page": "report.html", "summary": summary}})
