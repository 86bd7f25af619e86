"""Ends a `WatchedRun` before its jobs have ended."""

from contextlib import suppress


class _StoppedError(Exception):
    pass


def run_until(run, second):
    """Run up to the heartbeat at this second, and close the dispatcher."""

    def stop(_):
        raise _StoppedError

    run.actions[second] = stop
    with suppress(_StoppedError):
        run.run()
    run.dispatcher.close()
    assert run.shop.now == second
    return run
