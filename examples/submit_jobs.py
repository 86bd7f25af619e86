"""Send a job for the lathe under each id on the command line, and follow them to their end."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from agv_scheduler.msg import JobArrival, JobOperation, JobStatus, OperationChoice


class JobSource(Node):
    def __init__(self, job_ids: list[str]) -> None:
        super().__init__("job_source")
        turning = JobOperation(choices=[OperationChoice(station="lathe", duration=1.0)])
        self.unanswered = {job: JobArrival(id=job, operations=[turning]) for job in job_ids}
        self.open_jobs = set(job_ids)
        self.arrivals = self.create_publisher(JobArrival, "job_arrivals", 100)
        self.create_subscription(JobStatus, "job_status", self.on_status, 100)
        self.create_timer(0.5, self.send)

    def send(self) -> None:
        # A job is safe only once it is answered, and a repeat does no harm.
        for arrival in self.unanswered.values():
            self.arrivals.publish(arrival)

    def on_status(self, status: JobStatus) -> None:
        if status.job not in self.open_jobs:
            return
        self.unanswered.pop(status.job, None)
        if status.phase == JobStatus.PHASE_REFUSED:
            print(f"{status.job}: refused: {status.message}")
            self.open_jobs.remove(status.job)
        elif status.phase in (JobStatus.PHASE_DONE, JobStatus.PHASE_CANCELLED):
            print(
                f"{status.job}: {'done' if status.phase == JobStatus.PHASE_DONE else 'cancelled'}"
            )
            self.open_jobs.remove(status.job)
        else:
            print(f"{status.job}: at {status.place}")


if __name__ == "__main__":
    rclpy.init()
    source = JobSource(remove_ros_args()[1:])
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while source.open_jobs:
            rclpy.spin_once(source)
