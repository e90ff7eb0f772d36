from frailgrad.experience import Experience
from frailgrad.pipeline.job import running
from frailgrad.settings.bayes import Bayes
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.sampling import posterior_results

with running(snakemake) as job:
    load_laws(job.inputs.values())
    results = posterior_results(
        Experience.load(*job.earlier("expose")),
        load_graduations(job.folder),
        Bayes(**job.settings["bayes"]),
        job.settings["seed"],
        job.say,
    )
    job.save(marked(results, job.folder))
