"""A plant together with its jobs."""

from collections.abc import Iterable
from itertools import chain
from typing import Annotated, Any

from pydantic import model_validator

from agv_scheduler.model.fields import at_most, raise_errors, repeated_ids
from agv_scheduler.model.job import Job
from agv_scheduler.model.limits import MAX_JOBS
from agv_scheduler.model.plant import Plant


class Problem(Plant):
    """A plant and its jobs. Once built, every job names its source and its sink."""

    jobs: Annotated[tuple[Job, ...], at_most(MAX_JOBS, "jobs")]

    @classmethod
    def of(cls, plant: Plant, jobs: Iterable[Job]) -> "Problem":
        """The problem of running `jobs` in `plant`."""
        return cls(**_plant_fields(plant), jobs=tuple(jobs))

    @property
    def plant(self) -> Plant:
        return Plant(**_plant_fields(self))

    @property
    def jobs_by_id(self) -> dict[str, Job]:
        return {job.id: job for job in self.jobs}

    @model_validator(mode="after")
    def _complete_jobs(self) -> "Problem":
        stations = self.stations_by_id
        jobs = tuple(self._with_depots(job) for job in self.jobs)
        errors = (
            error.under("jobs", index)
            for index, job in enumerate(jobs)
            for error in self._job_errors(job, stations)
        )
        raise_errors("Problem", chain(repeated_ids("jobs", (job.id for job in jobs)), errors))
        object.__setattr__(self, "jobs", jobs)
        return self


def _plant_fields(plant: Plant) -> dict[str, Any]:
    return {key: getattr(plant, key) for key in Plant.model_fields}
