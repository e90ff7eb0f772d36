from frailgrad.errors import InputError
from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import SelectionSettings
from frailgrad.study import store
from frailgrad.study.fit import gather
from frailgrad.study.select import NothingSelected, select_graduations


def main(job: Job) -> None:
    loading.laws(job)
    shares = [job.input("fits"), *job.inputs["further_fits"]]
    fitted = gather([loading.graduations(path) for path in shares])
    settings = SelectionSettings.of(job.settings)
    try:
        selection = select_graduations(
            loading.experience(job), loading.standard(job), fitted, settings
        )
    except NothingSelected as error:
        raise InputError(f"{error} The exposure table is in exposure.csv.") from None
    job.save(store.selection_files(selection))
