from frailgrad.experience import Experience
from frailgrad.files import write_json
from frailgrad.pipeline.job import running
from frailgrad.settings.couples import JointLives
from frailgrad.settings.fitting import Fitting
from frailgrad.study.graduating import fit_group
from frailgrad.study.graduation import save_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.standard import Standard

with running(snakemake) as job:
    load_laws(job.inputs.values())
    experience = Experience.load(*job.earlier("expose"))
    standard = Standard.load(job.earlier("table"))
    settings = Fitting(**job.settings["fitting"])
    joint = JointLives(two_stage=job.settings["two_stage"])
    groups = experience.groups()[job.settings["share"] :: job.settings["shares"]]
    graduations = [
        fit_group(experience, group, settings, joint, standard, job.say) for group in groups
    ]
    write_json(job.workspace / "models.json", save_graduations(graduations))
