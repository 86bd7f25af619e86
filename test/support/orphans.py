"""Wait for processes whose parent has ended, as init would."""

import ctypes
import os
import signal
import time
from contextlib import contextmanager, suppress

from support.ros_nodes import TIMEOUT

_PR_SET_CHILD_SUBREAPER = 36


@contextmanager
def adopting_orphans():
    """Yield a list for the ids of such processes. Those that are left in it are killed."""
    prctl, orphans = ctypes.CDLL(None).prctl, []
    assert prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    try:
        yield orphans
    finally:
        prctl(_PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0)
        for orphan in orphans:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(orphan, signal.SIGKILL)
                os.waitpid(orphan, 0)


def exit_codes(orphans):
    """Wait for all to end, and take them out of the list."""
    deadline, codes = time.monotonic() + TIMEOUT, []
    while orphans:
        assert time.monotonic() < deadline, f"{orphans} run on"
        ended, status = os.waitpid(orphans[0], os.WNOHANG)
        if ended:
            orphans.remove(ended)
            codes.append(os.waitstatus_to_exitcode(status))
        else:
            time.sleep(0.02)
    return codes
