"""Spreads work that needs the GIL over processes, which end as soon as the sweep is stopped."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_POLL_SECONDS = 0.1


def in_processes(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    workers: int,
    should_stop: Callable[[], bool],
) -> Iterator[tuple[_Item, _Result]]:
    """Yield each item with the function's result as it gets ready, until `should_stop`.

    The items are begun in their order. An exception in a worker is raised here.
    """
    # Not forked: this process has threads.
    context, processes = multiprocessing.get_context("spawn"), []
    waiting, idle = deque(items), []
    busy: dict[Any, _Item] = {}
    try:
        with _ctrl_c_held_back():
            for _ in range(min(workers, len(items))):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs,), daemon=True)
                process.start()
                theirs.close()
                processes.append(process)
                idle.append(ours)
        while (waiting or busy) and not should_stop():
            while waiting and idle:
                pipe = idle.pop()
                busy[pipe] = waiting.popleft()
                with suppress(ConnectionError):  # reading the answer tells of it
                    pipe.send((function, busy[pipe]))
            ready: list[Any] = wait(list(busy), _POLL_SECONDS)
            for pipe in ready:
                yield busy.pop(pipe), _answer(pipe)
            idle += ready
    finally:
        for process in processes:
            process.kill()
            process.join()


def _answer(pipe: Connection) -> Any:
    try:
        result, error = pipe.recv()
    except (EOFError, ConnectionError):
        cause = "a worker process ended; if memory ran out, lower --threads"
        raise ChildProcessError(cause) from None
    if error is not None:
        raise error
    return result


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipe breaks if the sweep is killed.
    with suppress(EOFError, ConnectionError):
        while True:
            function, item = pipe.recv()
            answer: tuple[Any, Exception | None]
            try:
                answer = function(item), None
            except Exception as error:
                answer = None, error
            pipe.send(answer)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start in this block never see Ctrl-C, not even while they load."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The first process would start it, and that lets the signal through again.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
