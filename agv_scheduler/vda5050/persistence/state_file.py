"""Keeps the bridge's snapshot on disk, whole or not at all."""

import fcntl
import os
from pathlib import Path

from agv_scheduler.files.atomic import replace_atomically
from agv_scheduler.files.errors import InputError, InputMessage, input_error
from agv_scheduler.vda5050.persistence.conversion import decode_snapshot, encode_snapshot
from agv_scheduler.vda5050.persistence.snapshot import BridgeSnapshot


class StateFile:
    """The bridge's state file. It is locked while open: two bridges would release a node twice."""

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.realpath(path.expanduser()))
        self._saved = b""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = Path(f"{self.path}.lock").open("ab")  # noqa: SIM115
        except OSError as error:
            raise self._refusal(f"cannot be written: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self._lock.close()
            raise self._refusal("another bridge is using it") from None

    def load(self) -> BridgeSnapshot | None:
        """Read the file; None if there is none. One that is not understood raises an InputError.

        Such a file is left as it is.
        """
        try:
            if self.path.exists() and not self.path.is_file():
                raise self._refusal("is not a regular file")
            content = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        try:
            return decode_snapshot(content)
        except ValueError:
            raise self._refusal(
                "is not a state file of this release's bridge; name another, or remove it "
                "once all vehicles are online or on their parking places"
            ) from None

    def save(self, snapshot: BridgeSnapshot) -> None:
        """Write the snapshot if it has changed. It is on the disk on return; an OSError if not."""
        content = encode_snapshot(snapshot)
        if content == self._saved:
            return
        with Path(f"{self.path}.new").open("wb") as draft:
            draft.write(content)
            replace_atomically(self.path, draft, sync_folder=True)
        self._saved = content

    def close(self) -> None:
        """Release the lock."""
        self._lock.close()

    def _refusal(self, cause: str) -> InputError:
        return input_error(self.path, InputMessage(cause))
