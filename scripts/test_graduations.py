from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import AuditSettings
from frailgrad.study import store
from frailgrad.study.audit import audit_graduations


def main(job: Job) -> None:
    job.say("testing the graduations")
    loading.laws(job)
    audits = audit_graduations(
        loading.experience(job),
        loading.standard(job),
        loading.selected_graduations(job),
        AuditSettings.of(job.settings),
    )
    job.save(store.audit_files(audits))
