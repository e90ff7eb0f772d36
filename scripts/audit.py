from frailgrad.experience import Experience
from frailgrad.pipeline.job import running
from frailgrad.settings.audit import Auditing
from frailgrad.study.auditing import audit_results
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.standard import Standard

with running(snakemake) as job:
    job.say("testing the graduations")
    load_laws(job.inputs.values())
    results = audit_results(
        Experience.load(*job.earlier("expose")),
        load_graduations(job.folder),
        Standard.load(job.earlier("table")),
        Auditing(**job.settings["auditing"]),
        job.settings["seed"],
    )
    job.save(marked(results, job.folder))
