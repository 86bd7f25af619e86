"""Ends a node with the launch that started it. SIGTERM ends `ros2 launch`, but not its nodes."""

import os
import signal
import threading
from itertools import pairwise
from pathlib import Path

# This package's launch files set it. It holds even if the launch ends before the node can look,
# or starts the node through a prefix.
LAUNCH_PID_VARIABLE = "AGV_SCHEDULER_LAUNCH_PID"
_POLL_SECONDS = 0.2


def end_with_launch() -> None:
    """Send this process a SIGTERM when its launch has ended. Without a launch, do nothing."""
    parent, named = os.getppid(), os.environ.get(LAUNCH_PID_VARIABLE, "")
    if named.isdecimal():
        launch = int(named)
    elif _is_ros2_launch(parent):
        launch = parent
    else:
        return
    # Not Linux's PR_SET_PDEATHSIG, which fires when the parent's thread ends.
    arguments = (launch, launch == parent)
    threading.Thread(target=_watch, args=arguments, name="launch", daemon=True).start()


def _is_ros2_launch(process: int) -> bool:
    try:
        words = Path(f"/proc/{process}/cmdline").read_bytes().split(b"\0")
    except OSError:
        return False
    # The first word may be Python, and the second an option of it.
    return (b"ros2", b"launch") in pairwise(map(os.path.basename, words[:4]))


def _watch(launch: int, is_parent: bool) -> None:
    # A parent that has ended still exists until it is waited for, but its children have a new one.
    while os.getppid() == launch if is_parent else _exists(launch):
        threading.Event().wait(_POLL_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except PermissionError:  # it is another user's
        return True
    except (ProcessLookupError, OverflowError):
        return False
    return True
