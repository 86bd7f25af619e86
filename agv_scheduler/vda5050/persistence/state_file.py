"""Keeps the bridge's memory on disk, whole or not at all."""

import fcntl
import os
from pathlib import Path

from agv_scheduler.files.errors import Finding, InputError, input_error
from agv_scheduler.vda5050.persistence.snapshot import Memory, dump_memory, load_memory


class StateFile:
    """Locked while it is open, since two bridges would release the same nodes twice."""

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

    def load(self) -> Memory | None:
        """An InputError leaves a file that is not understood as it is."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise self._refusal("is not a regular file")
            content = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        try:
            return load_memory(content)
        except ValueError:
            raise self._refusal(
                "is not a state file of this release's bridge; name another, or remove it "
                "once all vehicles are online or on their parking places"
            ) from None

    def save(self, memory: Memory) -> None:
        """On the disk when it returns; an OSError if not."""
        content = dump_memory(memory)
        if content == self._saved:
            return
        draft = Path(f"{self.path}.new")
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
        self._saved = content

    def close(self) -> None:
        self._lock.close()

    def _refusal(self, cause: str) -> InputError:
        return input_error(self.path, Finding(cause))
