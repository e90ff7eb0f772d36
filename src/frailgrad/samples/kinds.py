"""The one place that asks what kind of sample some data make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from frailgrad.errors import InputError
from frailgrad.experience.dispersion import allowed_dispersion
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.samples.base import Sample, SingleLife
from frailgrad.samples.cells import BinomialCells, PoissonCells, cell_sample
from frailgrad.samples.clusters import ClusterSample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.lives import LivesSample
from frailgrad.settings.dispersion import Overdispersion
from frailgrad.settings.fitting import Conditioning

_BY_AGE = (PoissonCells.kind, BinomialCells.kind)


def sample_of(
    data: Cells | Lives | Couples | Sample,
    likelihood: str = "auto",
    overdispersion: Overdispersion = "none",
    conditioning: Conditioning = "member",
    cells: Sequence[Cells] = (),
) -> Sample:
    """The sample that the settings of these names ask for. One that is given is returned as it is.

    `cells` are the deaths and exposure by age of the lives, or of each partner, if they are known.
    """
    if isinstance(data, Sample):
        return data
    if isinstance(data, Cells):
        return cell_sample(data, likelihood, allowed_dispersion(overdispersion, [data]))
    if isinstance(data, Couples) and likelihood in _BY_AGE:
        raise InputError(
            f"`likelihood: {likelihood}` cannot relate two partners. Use auto for couples."
        )
    if likelihood in _BY_AGE:
        raise InputError(
            f"The {likelihood} likelihood needs deaths and exposure by age, not lives."
        )
    if overdispersion == "estimate" and not cells:
        plain = sample_of(data)
        plain.check()
        cells = [subject.cells for subject in plain.subjects]
    dispersion = allowed_dispersion(overdispersion, cells)
    if isinstance(data, Couples):
        return CoupleSample(data, dispersion, cells)
    if data.cluster is None:
        return LivesSample(data, dispersion, cells[0] if cells else None)
    return ClusterSample(data, dispersion, cells[0] if cells else None, conditioning)


def single_life(sample: Sample) -> SingleLife:
    if not isinstance(sample, SingleLife):
        raise InputError("Couples have a baseline for each life. Fit them with `fit_couples`.")
    return sample


def sample_of_group(
    experience: Experience,
    group: Mapping[str, str],
    likelihood: str = "auto",
    overdispersion: Overdispersion = "none",
    conditioning: Conditioning = "member",
) -> Sample:
    """What one group of a study is fitted to. Its subjects are those of `experience.subjects`."""
    cells = [experience.cells(subject) for subject in experience.subjects(group)]
    data: Cells | Lives | Couples | None
    if experience.member:
        if (data := experience.couples(group)) is None:
            raise InputError("Couples are fitted whole, so `by` cannot have year or duration.")
    else:
        data = (None if likelihood in _BY_AGE else experience.lives(group)) or cells[0]
    return sample_of(data, likelihood, overdispersion, conditioning, cells)
