import gc

from agv_scheduler.ros.scheduler.garbage import HeapFreezer


def test_the_heap_is_frozen_only_at_a_new_record_of_open_jobs(monkeypatch):
    calls = []
    for name in ("collect", "freeze"):
        monkeypatch.setattr(gc, name, lambda name=name: calls.append(name))
    heap = HeapFreezer()
    for open_jobs in (10, 499, 2000, 0, 2000, 2499):
        heap.follow(open_jobs)
    assert calls == ["collect", "freeze"]
