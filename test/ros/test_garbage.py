import gc
import weakref

from agv_scheduler.dispatch import Dispatcher
from agv_scheduler.ros.scheduler.garbage import HeapFreezer
from support.small_shops import small_problem


def test_the_heap_is_frozen_only_at_a_new_record_of_open_jobs(monkeypatch):
    calls = []
    for name in ("collect", "freeze"):
        monkeypatch.setattr(gc, name, lambda name=name: calls.append(name))
    heap = HeapFreezer()
    for open_jobs in (10, 499, 2000, 0, 2000, 2499):
        heap.follow(open_jobs)
    assert calls == ["collect", "freeze"]


def test_a_closed_dispatcher_is_freed_when_the_next_one_is_frozen(request):
    request.addfinalizer(gc.unfreeze)
    heap, dispatcher = HeapFreezer(), Dispatcher(small_problem().plant)
    heap.freeze_anew(0)
    dispatcher.close()
    closed = weakref.ref(dispatcher)
    del dispatcher
    gc.collect()
    assert closed() is not None
    heap.freeze_anew(0)
    assert closed() is None
