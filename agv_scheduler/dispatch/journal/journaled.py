"""A dispatcher that says nothing before it is on disk, and takes up where the last one stopped."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from agv_scheduler.dispatch.dispatcher import Dispatcher
from agv_scheduler.dispatch.journal.database import Database, JournalError
from agv_scheduler.dispatch.journal.restoring import restore
from agv_scheduler.dispatch.journal.saving import Saver
from agv_scheduler.dispatch.monitoring.alarms import Alarm, AlarmKind
from agv_scheduler.dispatch.protocol.commands import (
    Command,
    Goal,
    JobPhase,
    JobProgress,
    Refusal,
    ReplanCause,
    ReplanReason,
    StationOrder,
)
from agv_scheduler.dispatch.protocol.events import JobArrived
from agv_scheduler.dispatch.protocol.requests import Answer, Request
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import refusal_of
from agv_scheduler.model import Job, Plant


class JournaledDispatcher(Dispatcher):
    """Raises JournalError for a journal that it cannot use, and leaves that as it was.

    With no path, nothing outlasts it, but finished jobs still leave its memory.
    """

    def __init__(
        self, plant: Plant, settings: DispatchSettings | None, id_prefix: str, path: Path | None
    ) -> None:
        super().__init__(plant, settings, id_prefix)
        self._database = Database(path)
        # When the journal was last written, on the shop's clock.
        self.resumed_at = 0.0
        try:
            if path is not None:
                self._planning.outline, self.resumed_at = restore(self._ledger, path)
            self._database.start_writing()
        except BaseException:
            self._database.close()
            raise
        self._ledger.recall = self._recall
        self._saver = Saver(self._database, self._ledger)
        self._unsaved_arrivals: list[str] = []
        self._unsent: list[Command] = []
        self._failure = ""
        if count := len(self._ledger.open_jobs):
            self._latest_time = self.resumed_at
            self._rework_cause = ReplanCause(ReplanReason.RESTART, f"{count} job(s) are open")
            self._announcer.retell_all()

    def close(self) -> None:
        self._database.close()

    def submit(self, job: Job, now: float) -> JobProgress:
        """Take in a job and answer at once. `commands` repeats the answer, and plans the job."""
        said = len(self._outbox)
        self.receive(JobArrived(job), now)
        part = self._ledger.changed.get(job.id)
        self._save_arrivals(now)
        for command in self._outbox[said:]:
            if isinstance(command, JobProgress) and command.job == job.id:
                return command
        assert part is not None
        return part.progress(self._planning.agenda.job_ends.get(job.id))

    def request(self, request: Request, now: float) -> Answer:
        self._save_arrivals(now)
        try:
            answer = super().request(request, now)
        except JournalError as error:
            return Answer(str(error), Refusal.INTERNAL_ERROR)
        if answer.refusal or self._save(now):
            return answer
        message = f"{answer.message}, but a restart would forget that: {self._failure}"
        return Answer(message, Refusal.JOURNAL_FAILED)

    def commands(self, now: float) -> list[Command]:
        self._save_arrivals(now)
        if not self._failure or self._save(now):
            commands = super().commands(now)
            self._saver.touch(it.job for it in commands if isinstance(it, JobProgress))
            self._unsent += commands
            if self._save(now):
                commands, self._unsent = self._unsent, []
                return commands
        # Only refusals promise nothing.
        waiting = [*self._unsent, *self._outbox]
        self._unsent, self._outbox = [it for it in waiting if not _is_refusal(it)], []
        return list(filter(_is_refusal, waiting))

    def repeats(self) -> list[Goal | StationOrder]:
        return [] if self._failure else super().repeats()

    def _alarms(self) -> Iterator[Alarm]:
        remedy = "make room on its disk, or check the disk"
        if self._failure:
            text = f"{self._failure}; no job is taken, and no goal is given"
            yield Alarm(AlarmKind.JOURNAL_FAILED, "", text, remedy)
        elif self._is_short_of_room():
            text = f"{self._no_room()}; open jobs go on for now, and new ones are refused"
            yield Alarm(AlarmKind.JOURNAL_FAILED, "", text, remedy)
        yield from super()._alarms()

    def _admit(self, job: Job, now: float) -> None:
        try:
            is_new = self._ledger.find(job.id) is None
            if is_new and self._is_short_of_room():
                raise self._no_room()
            super()._admit(job, now)
        except JournalError as error:
            self._outbox.append(refusal_of(job.id, Refusal.JOURNAL_FAILED, str(error)))
            return
        if is_new and job.id in self._ledger.open_jobs:
            self._unsaved_arrivals.append(job.id)

    def _is_short_of_room(self) -> bool:
        self._database.refill_reserve()
        return self._database.is_on_reserve

    def _no_room(self) -> JournalError:
        return JournalError(self._database.path, "its disk is full")

    def _save_arrivals(self, now: float) -> None:
        """Ahead of their goals, so that a job that cannot be saved has set nothing in motion."""
        arrivals, self._unsaved_arrivals = self._unsaved_arrivals, []
        if not arrivals or self._save(now):
            return
        for name in arrivals:
            if part := self._ledger.open_jobs.pop(name, None):
                self._ledger.detach(part)
                self._ledger.changed.pop(name, None)
                self._outbox.append(refusal_of(name, Refusal.JOURNAL_FAILED, self._failure))
        for names in (self._unplanned, self._triggers.arrivals):
            names[:] = [name for name in names if name in self._ledger.open_jobs]
        if any(name in self._planning.agenda.job_ends for name in arrivals):
            self._rework_cause = ReplanCause(ReplanReason.DISRUPTION, "jobs were refused")

    def _save(self, now: float) -> bool:
        try:
            self._saver.save(self._planning.outline, now)
        except JournalError as error:
            self._failure = str(error)
        else:
            self._failure = ""
        return not self._failure

    def _recall(self, name: str) -> TrackedJob | None:
        columns = "sent, outcome, place, operations_done, ended"
        for sent, outcome, place, done, ended in self._database.query(
            f"SELECT {columns} FROM history WHERE id = ?", name
        ):
            try:
                job, phase = Job.model_validate_json(sent), JobPhase(outcome)
            except (ValidationError, ValueError):
                raise JournalError(self._database.path, f"the row of {name!r} is damaged") from None
            return TrackedJob(job, job, phase, place, done, finished_at=ended)
        return None


def _is_refusal(command: Command) -> bool:
    return isinstance(command, JobProgress) and command.refusal is not None
