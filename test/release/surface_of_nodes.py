"""Describes the installed executables, the running nodes and the live page. It needs ROS."""

import json
import re
import socket
import sys
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path

import rclpy
import watch_node
from ament_index_python import get_package_prefix
from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile
from stored_files import DATA, key_paths

from agv_scheduler import msg
from tools.processes import Child

PLANT, FLEET = DATA / "hall.yaml", DATA / "hall_fleet.yaml"
NAMESPACE = "/cell"
ROUTES = ("/", "/state")
# Only a failing test waits this long. A first start compiles, perhaps on a busy machine.
TIMEOUT = 300


def executables():
    prefix = Path(get_package_prefix("agv_scheduler"))
    paths = [*prefix.glob("bin/agv*"), *prefix.glob("lib/agv_scheduler/*")]
    return sorted(str(path.relative_to(prefix)) for path in paths)


def nodes():
    # The port is ours and takes no connection, so the nodes reach no broker.
    with socket.socket() as no_broker, ExitStack() as stack:
        no_broker.bind(("127.0.0.1", 0))
        mqtt = {"fleet_file": FLEET, "broker_host": "127.0.0.1"}
        mqtt["broker_port"] = no_broker.getsockname()[1]
        parameters = {
            "scheduler": {"plant_file": PLANT},
            "live_page": {"plant_file": PLANT, "port": 0},
            "vda5050_bridge": {"plant_file": PLANT, **mqtt},
            # With a scenario, it also calls the scheduler's services.
            "simulated_fleet": {
                "problem_file": DATA / "shop.yaml",
                "scenario_file": DATA / "faults" / "scenario.yaml",
            },
            "simulated_vda5050_fleet": {"problem_file": PLANT, **mqtt},
        }
        children = {name: stack.enter_context(_start(name, it)) for name, it in parameters.items()}
        pattern = f"{watch_node.MARK}(.*)\n"
        return {name: json.loads(_logged(child, pattern)) for name, child in children.items()}


def _start(executable, parameters):
    path = Path(get_package_prefix("agv_scheduler"), "lib", "agv_scheduler", executable)
    command = [sys.executable, watch_node.__file__, str(path), "--ros-args"]
    command += ["-r", f"__ns:={NAMESPACE}"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={json.dumps(value, default=str, ensure_ascii=False)}"]
    return Child(command)


def _logged(child, pattern):
    deadline = time.monotonic() + TIMEOUT
    while not (match := re.search(pattern, child.output)):
        assert child.process.poll() is None and time.monotonic() < deadline, child.output
        time.sleep(0.02)
    return match[1]


def live_page():
    with _start("live_page", {"plant_file": PLANT, "port": 0, "stale_after": 3600}) as page:
        port = int(_logged(page, r"http://127\.0\.0\.1:(\d+)/"))
        routes = {
            f"{method} {route}": _fetch(port, method, route)[0]
            for route in ROUTES
            for method in ("GET", "HEAD")
        }
        if not routes["GET /state"].startswith("200"):
            return {"routes": routes}
        paths = key_paths(_state(port)) | key_paths(_busy_state(port))
    return {"routes": routes, "keys of /state": sorted(paths)}


def _fetch(port, method, route):
    with closing(HTTPConnection("127.0.0.1", port, timeout=TIMEOUT)) as connection:
        connection.request(method, route)
        response = connection.getresponse()
        return f"{response.status} {response.getheader('Content-Type')}", response.read()


def _state(port):
    return json.loads(_fetch(port, "GET", "/state")[1])


def _busy_state(port):
    """The page's state once it has heard a message of each kind."""
    with ExitStack() as stack:
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.shutdown)
        node = rclpy.create_node("shop", namespace=NAMESPACE, context=context)
        stack.callback(node.destroy_node)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        senders = [
            (node.create_publisher(type(message), topic, latched), message)
            for topic, message in _messages().items()
        ]
        deadline = time.monotonic() + 60
        while True:
            for publisher, message in senders:
                publisher.publish(message)
            time.sleep(0.05)
            state = _state(port)
            # If a key has changed, the comparison says which.
            if _count_unheard(state) == 0 or time.monotonic() > deadline:
                return state


def _count_unheard(state):
    """Of the messages below, each of which fills one key that was null."""
    vehicle, station = state.get("vehicles", [{}])[0], state.get("stations", [{}])[0]
    values = [vehicle.get(key, True) for key in ("state", "goal", "availability", "position")]
    values += [state.get("status", True), state.get("ahead", True), station.get("status", True)]
    return values.count(None)


def _messages():
    tasks = [
        msg.PlannedTask(vehicle="v1", job=job, station="store", start=start, end=start + 3)
        for job, start in (("J1", 5.0), ("J2", 8.0))
    ]
    for task in tasks:
        task.action = msg.PlannedTask.ACTION_PICK
    operation = msg.PlannedOperation(job="J3", station="lathe", start=1.0, end=9.0, cleared=9.0)
    return {
        "shop_status": msg.ShopStatus(
            open_jobs=3,
            late_jobs=[msg.LateJob(job="J1", due=Time(sec=5))],
            alarms=[msg.Alarm(kind=msg.Alarm.KIND_MACHINE_DOWN, subject="mill", text="down")],
        ),
        "plan": msg.Plan(
            makespan=60.0, tasks=tasks, operations=[operation], causes=[msg.ReplanCause()]
        ),
        "transport_goals": msg.TransportGoal(id="g1", vehicle="v1", station="store"),
        "vehicle_states": msg.VehicleState(vehicle="v1", station="store", goal_id="g1"),
        "vehicle_availability": msg.VehicleAvailability(vehicle="v1"),
        "vehicle_positions": msg.VehiclePosition(vehicle="v1", reserved=["a"], route=["b"]),
        "buffer_states": msg.BufferState(station="lathe"),
    }
