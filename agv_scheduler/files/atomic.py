"""Replaces a file in one step, so that a crash leaves either the old content or the new."""

import os
from pathlib import Path
from typing import BinaryIO


def replace_atomically(target: Path, draft: BinaryIO, *, sync_folder: bool) -> None:
    """Flush an open draft to the disk, close it, and rename it to `target` in the same folder.

    With `sync_folder` the rename is on the disk too when this returns. Without it, a power cut
    may bring the old file back, but the folder need not be one that can be opened and synced.
    """
    draft.flush()
    os.fsync(draft.fileno())
    draft.close()
    Path(draft.name).replace(target)
    if sync_folder:
        sync_name(target)


def sync_name(path: Path) -> None:
    """Flush the folder that holds a file to the disk, so that its name survives a power cut."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
