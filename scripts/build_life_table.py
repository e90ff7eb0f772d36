from frailgrad.experience import Experience
from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.valuing import Basis, life_table_results


def main(job: Job) -> None:
    load_laws(job.sources.values())
    results, lives = life_table_results(
        Experience.load(job.input("experience").parent),
        load_graduations(job.input("models")),
        Basis.of(job.settings),
    )
    write_json(job.output("lives"), lives)
    job.save(marked(results, job.input("experience")))
