"""How one sender's reports come in. Its seconds are those of the watchdogs' ticks."""

from collections.abc import Iterable

from agv_scheduler.dispatch.settings import DispatchSettings


class Pulse:
    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self._quiet_for = 0.0
        self._stamp = 0.0
        # How long only older stamps have come, and how long each doubt has stood.
        self._older_for: float | None = None
        self._doubts: dict[str, float] = {}

    @property
    def is_silent(self) -> bool:
        timeout = self._settings.silence_timeout
        return timeout is not None and self._quiet_for >= timeout

    @property
    def is_in_dispute(self) -> bool:
        """Whether the reports have differed from the ledger for longer than any message lags."""
        return any(age >= self._settings.settle_time for age in self._doubts.values())

    @property
    def is_to_be_believed(self) -> bool:
        return bool(self._doubts) and min(self._doubts.values()) >= self._settings.settle_time

    def beat(self, stamp: float) -> bool:
        """Note a report, and say whether it is the newest.

        Stamps that stay older mean that the sender's clock was set back.
        """
        if 0 < stamp < self._stamp and (self._older_for or 0.0) < self._settings.settle_time:
            self._older_for = self._older_for or 0.0
            return False
        self._quiet_for, self._stamp, self._older_for = 0.0, stamp, None
        return True

    def forget_stamp(self) -> None:
        self._stamp = 0.0

    def doubt(self, parts: Iterable[str]) -> None:
        """Note the parts of which the latest report and the ledger tell different things."""
        self._doubts = {name: self._doubts.get(name, 0.0) for name in parts}

    def age(self, seconds: float) -> None:
        self._quiet_for += seconds
        if self._older_for is not None:
            self._older_for += seconds
        for name in self._doubts:
            self._doubts[name] += seconds
