"""A test's own place on the topics, and the nodes that it talks to."""

import json
import time
from contextlib import ExitStack
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from agv_scheduler import msg
from agv_scheduler.ros import topics
from tools.processes import Child, node_command

ROOT = Path(__file__).parents[2]
CELL = ROOT / "examples" / "cell.yaml"
FIVE_STATIONS = ROOT / "config" / "five_station_shop.yaml"

# Only a failing test waits this long. A first start compiles, perhaps on a busy machine.
TIMEOUT = 150


def job(job_id, station="lathe", duration=1.0, **fields):
    choice = msg.OperationChoice(station=station, duration=duration)
    return msg.JobArrival(id=job_id, operations=[msg.JobOperation(choices=[choice])], **fields)


def write_json(path, content):
    path.write_text(json.dumps(content))
    return path


def assert_ends_cleanly(child, exit_code):
    assert exit_code == 0, child.output
    assert "Traceback" not in child.output, child.output


class Probe(ExitStack):
    """A node in `namespace` that records what the scheduler says. It ends what it has started."""

    def __init__(self, namespace):
        super().__init__()
        self.namespace = namespace
        self.children = []
        self.diagnostics = []
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        self.callback(context.shutdown)
        self.node = rclpy.create_node("probe", namespace=namespace, context=context)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)

        self.goals = self.listen(topics.TRANSPORT_GOALS)
        self.statuses = self.listen(topics.JOB_STATUS)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.arrivals = topics.JOB_ARRIVALS.publisher(self.node)
        self.vehicle_states = topics.VEHICLE_STATES.publisher(self.node)
        self.buffer_states = topics.BUFFER_STATES.publisher(self.node)

    def listen(self, topic):
        messages = []
        topic.subscribe(self.node, messages.append)
        return messages

    def _on_diagnostics(self, array):
        ours = f"/{self.namespace}/scheduler:"
        self.diagnostics += [status for status in array.status if status.name.startswith(ours)]

    def run(self, command, environment=None):
        child = self.enter_context(Child([str(word) for word in command], environment))
        self.children.append(child)
        return child

    def start(self, executable, environment=None, **parameters):
        return self.run(node_command(executable, self.namespace, **parameters), environment)

    def start_scheduler(self, plant_file=CELL, **parameters):
        parameters = {"time_limit": 0.05, "threads": 1, "silence_timeout": -1, **parameters}
        return self.start("scheduler", plant_file=plant_file, **parameters)

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(0.02)

    def until(self, condition, repeating=lambda: None):
        """Spin until `condition` gives something, and do `repeating` five times a second."""
        deadline = time.monotonic() + TIMEOUT
        next_repeat = 0
        while not (result := condition()):
            assert time.monotonic() < deadline, "".join(child.output for child in self.children)
            if time.monotonic() > next_repeat:
                next_repeat = time.monotonic() + 0.2
                repeating()
            self._executor.spin_once(0.02)
        return result

    def until_logged(self, child, text, repeating=lambda: None):
        self.until(lambda: text in child.output or child.process.poll() is not None, repeating)
        if text not in child.output:
            child.wait(TIMEOUT)
        assert text in child.output

    def until_diagnostic(self, condition):
        """The next diagnostic that meets `condition`, which also gets its values as a dict."""
        self.diagnostics.clear()

        def meets(status):
            return condition(status, {pair.key: pair.value for pair in status.values})

        return self.until(lambda: next(filter(meets, self.diagnostics), None))

    def submit(self, arrival):
        """Send a job until it is answered, and give the answer."""
        self.statuses.clear()
        return self.until(
            lambda: next((each for each in self.statuses if each.job == arrival.id), None),
            repeating=lambda: self.arrivals.publish(arrival),
        )

    def report_idle_cell(self):
        self.buffer_states.publish(msg.BufferState(station="lathe"))
        self.vehicle_states.publish(msg.VehicleState(vehicle="agv1", station="store"))

    def first_goal(self):
        return self.until(lambda: self.goals, repeating=self.report_idle_cell)[0]

    def call(self, service_type, name, request):
        client = self.node.create_client(service_type, f"scheduler/{name}")
        self.until(client.service_is_ready)
        self.spin_for(0.2)  # the server may not have found the client yet
        future = client.call_async(request)
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def change_state(self, transition):
        request = ChangeState.Request()
        request.transition.id = transition
        return self.call(ChangeState, "change_state", request).success

    def state(self):
        return self.call(GetState, "get_state", GetState.Request()).current_state.label

    def set_parameter(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, "set_parameters", request).results[0]
