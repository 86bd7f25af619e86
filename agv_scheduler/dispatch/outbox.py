"""The commands that wait to leave the dispatcher."""

from agv_scheduler.dispatch.protocol.commands import Command, JobProgress, Notice


class Outbox:
    """Queues commands, and holds them back until the journal has saved what they promise."""

    def __init__(self) -> None:
        # Refusals and plans, in the order in which they came about.
        self.queued: list[Command] = []
        # The latest of each key, so that they do not pile up while nobody asks for commands.
        self._notices: dict[str, Notice] = {}
        self._awaiting_save: list[Command] = []

    def notify(self, notice: Notice) -> None:
        """Queue a notice, in place of an earlier one with its key."""
        self._notices[notice.key] = notice

    def stage(self, commands: list[Command]) -> None:
        """Line up the notices, the queued commands and then these, to go out after a save."""
        self._awaiting_save += [*self._notices.values(), *self.queued, *commands]
        self._notices, self.queued = {}, []

    def take_staged(self) -> list[Command]:
        """Hand over all that is staged, now that it is saved."""
        commands, self._awaiting_save = self._awaiting_save, []
        return commands

    def take_refusals(self) -> list[Command]:
        """Hand over the refusals alone. They promise nothing, and so need no save."""
        waiting, self.queued = [*self._awaiting_save, *self.queued], []
        self._awaiting_save = [command for command in waiting if not _is_refusal(command)]
        return [command for command in waiting if _is_refusal(command)]


def _is_refusal(command: Command) -> bool:
    return isinstance(command, JobProgress) and command.refusal is not None
