"""The `scheduler` node: the lifecycle, parameters and diagnostics round a dispatcher."""

import gc
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState
from pydantic import Field
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Header

from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.dispatch.journal.interface import JournalError
from agv_scheduler.files import InputError, read_plant
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.diagnostics import diagnose
from agv_scheduler.ros.scheduler.clock_monitor import ClockWatch
from agv_scheduler.ros.scheduler.dispatcher_adapter import DispatchLink
from agv_scheduler.ros.scheduler.journal_path import journal_path
from agv_scheduler.ros.support.parameters import ParameterError, Parameters
from agv_scheduler.ros.support.process import Lifetime, RCLError
from agv_scheduler.ros.support.signals import StopSignals
from agv_scheduler.ros.support.timers import steady_timer
from agv_scheduler.search import compile_kernels, kernels_are_cached

_DIAGNOSTICS_PERIOD = 1.0


class SchedulerParameters(DispatchSettings):
    plant_file: str = Field(
        default="", description="The plant, as JSON or YAML. Jobs in the file are left aside."
    )
    journal_file: str = Field(
        default="",
        description="The journal; 'auto': one for the namespace, under $ROS_HOME; empty or "
        "'none': no journal, so a restart forgets all jobs.",
    )
    autostart: bool = Field(
        default=True, description="Configure and activate at start, without a lifecycle manager."
    )
    repeat_period: float = Field(
        default=0.5,
        ge=0.01,
        le=3600,
        description="Wall-clock seconds between repeats of a goal or order that is not echoed.",
    )


class Scheduler(LifecycleNode):
    def __init__(self, name: str, lifetime: Lifetime, signals: StopSignals) -> None:
        super().__init__(name)
        self._lifetime = lifetime
        self._signals = signals
        self._options = Parameters(self, SchedulerParameters)
        self._link: DispatchLink | None = None
        self._plant_name = ""
        self._active = False
        self._configure_error = ""
        self._clock_watch = ClockWatch(self)
        self._journal: Path | None = None
        self._logged_alarms: tuple[str, ...] = ()
        self._diagnostics = topics.DIAGNOSTICS.publisher(self)
        steady_timer(self, _DIAGNOSTICS_PERIOD, self._publish_diagnostics)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state_if_possible, service.callback)

    def start(self) -> None:
        if not self._options.read().autostart:
            self.get_logger().info("waiting to be configured")
        elif self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()
        else:
            self._lifetime.end(1)

    def stop(self) -> None:
        self._close_link()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._open_link()
        except (InputError, JournalError, ParameterError) as error:
            return self._fail_to_configure(str(error))
        except Exception:  # rclpy would swallow it without a word
            return self._fail_to_configure(traceback.format_exc())
        self._configure_error = ""
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._link
        self._link.activate()
        self._active = True
        self.get_logger().info("active")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._link
        self._link.deactivate()
        self._active = False
        self.get_logger().info("inactive: jobs and states are noted, and no goals are given")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._close_link()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _open_link(self) -> None:
        options = self._options.read()
        if not options.plant_file:
            raise ParameterError("the parameter plant_file is not set")
        plant = read_plant(options.plant_file)
        self._journal = journal_path(options.journal_file, self.get_namespace())
        # It subscribes first, so that jobs that arrive during the compilation queue up.
        self._link = DispatchLink(self, plant, options, options.repeat_period, self._journal)
        self._plant_name = plant.name
        self._options.locked_because = "the scheduler is configured; clean it up first"
        with self._signals.exiting_at_once():
            if not kernels_are_cached(options.algorithm):
                self.get_logger().info("compiling the search kernels; this is done once")
            compile_kernels(options.algorithm)
        # Numba leaves so many objects that a full collection would hold up a goal.
        gc.collect()
        gc.freeze()
        self.get_logger().info(
            f"configured from {options.plant_file}: "
            f"{len(plant.stations)} station(s), {len(plant.vehicles)} vehicle(s)"
        )
        if self._journal and (status := self._link.status()):
            self.get_logger().info(
                f"the journal {self._journal} has {status.open_jobs} open job(s)"
            )

    def _fail_to_configure(self, cause: str) -> TransitionCallbackReturn:
        self._close_link()
        self._configure_error = f"cannot configure: {cause}"
        self.get_logger().error(self._configure_error)
        return TransitionCallbackReturn.FAILURE

    def _close_link(self) -> None:
        if self._link is None:
            return
        if (status := self._link.status()) and status.open_jobs:
            fate = "stay in the journal" if self._journal else "are forgotten"
            left = f"stopping with {status.open_jobs} open job(s), which {fate}"
            self.get_logger().warning("; ".join([left, *status.alarms, *status.waits]))
        self._link.close()
        self._link = None
        self._active = False
        self._options.locked_because = ""

    def _change_state_if_possible(
        self, change_state: Callable[[Any, Any], Any], request: Any, response: Any
    ) -> Any:
        # rclpy raises out of the executor when the present state has no such transition.
        try:
            return change_state(request, response)
        except RCLError:
            self.get_logger().warning(f"transition {request.transition.id} is not possible now")
            response.success = False
            return response

    def _publish_diagnostics(self) -> None:
        status = self._link.status() if self._link else None
        if self._link and status:
            self._link.publish_status(status)
        alarms = tuple(map(str, status.alarm_details)) if status else ()
        for alarm in alarms:
            if alarm not in self._logged_alarms:
                self.get_logger().error(alarm)
        self._logged_alarms = alarms

        error = self._link.internal_error if self._link else self._configure_error
        warnings = [self._clock_watch.check(), "" if self._active else "not active"]
        diagnosis = diagnose(
            status,
            errors=[error] if error else [],
            warnings=[warning for warning in warnings if warning],
        )
        diagnosis.name = f"{self.get_fully_qualified_name()}: dispatch"
        diagnosis.hardware_id = self._plant_name
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[diagnosis]))
