"""Runs an installed node, and prints its topics, services and parameters once it spins.

    python watch_node.py EXECUTABLE --ros-args ...

From outside, DDS does not tell a queue's depth, nor rclpy the default of a parameter that is set.
"""

import json
import runpy
import sys
from unittest.mock import patch

from rclpy.executors import Executor
from rclpy.node import Node

MARK = "surface: "
# What rclpy gives to every node differs between its releases.
_RCLPY_PACKAGES = ("rcl_interfaces", "type_description_interfaces")
_RCLPY_PARAMETERS = ("use_sim_time", "start_type_description_service")


def describe(node, defaults):
    return {
        "name": node.get_name(),
        "publishes": _topics(node.publishers),
        "subscribes": _topics(node.subscriptions),
        "serves": _services(node.services),
        "calls": _services(node.clients),
        "parameters": {
            name: {"type": type(default).__name__, "default": default}
            for name, default in sorted(defaults.items())
            if name not in _RCLPY_PARAMETERS
        },
    }


def _topics(endpoints):
    return {
        it.topic_name: {
            "type": _type_name(it.msg_type),
            "reliability": it.qos_profile.reliability.short_key,
            "durability": it.qos_profile.durability.short_key,
            "history": it.qos_profile.history.short_key,
            "depth": it.qos_profile.depth,
        }
        for it in sorted(endpoints, key=lambda it: it.topic_name)
        if not _type_name(it.msg_type).startswith(_RCLPY_PACKAGES)
    }


def _services(endpoints):
    types = sorted((it.service_name, _type_name(it.srv_type)) for it in endpoints)
    return {name: kind for name, kind in types if not kind.startswith(_RCLPY_PACKAGES)}


def _type_name(interface):
    return "/".join([*interface.__module__.split(".")[:2], interface.__name__])


def main():
    declare, wait = Node.declare_parameters, Executor.wait_for_ready_callbacks
    defaults, described = {}, []

    def declare_and_note(node, namespace, parameters, *arguments, **options):
        defaults.update({name: rest[0] if rest else None for name, *rest in parameters})
        return declare(node, namespace, parameters, *arguments, **options)

    def describe_and_wait(executor, *arguments, **options):
        if not described:
            described.extend(describe(node, defaults) for node in executor.get_nodes())
            print(f"\n{MARK}{json.dumps(described[0])}", flush=True)
        return wait(executor, *arguments, **options)

    del sys.argv[0]
    with (
        patch.object(Node, "declare_parameters", declare_and_note),
        patch.object(Executor, "wait_for_ready_callbacks", describe_and_wait),
    ):
        runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    main()
