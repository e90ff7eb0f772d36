from frailgrad.experience import Experience
from frailgrad.pipeline.job import running
from frailgrad.settings.couples import JointLives
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import Valuation
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.standard import Standard
from frailgrad.study.valuing import Basis, valuation_results

with running(snakemake) as job:
    job.say("valuing")
    load_laws(job.inputs.values())
    settings = job.settings
    basis = Basis(
        Valuation(**settings["valuation"]),
        JointLives(**settings["joint"]),
        settings["valued_life"],
        Rating(**settings["rating"] or {}),
        settings["seed"],
    )
    results = valuation_results(
        Experience.load(*job.earlier("expose")),
        load_graduations(job.folder),
        Standard.load(job.earlier("table")),
        basis,
    )
    job.save(marked(results, job.folder))
