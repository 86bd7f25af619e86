"""The `scheduler` node. `node` has its lifecycle, and `dispatcher_adapter` its work.

The executor's thread owns the dispatcher. Only `search_thread` and `plan_publisher` have threads
of their own, and `executor_priority` holds those back while the executor answers an event.
"""
