from frailgrad.experience import Experience
from frailgrad.pipeline.job import Job
from frailgrad.settings.bayes import Bayes
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.sampling import posterior_results


def main(job: Job) -> None:
    load_laws(job.sources.values())
    results = posterior_results(
        Experience.load(job.input("experience").parent),
        load_graduations(job.input("models")),
        Bayes(**job.settings["bayes"]),
        job.settings["seed"],
        job.say,
    )
    job.save(marked(results, job.input("experience")))
