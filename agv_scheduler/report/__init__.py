"""HTML pages for people: the report of a plan or a sweep, and the live page."""

from agv_scheduler.report.plan_report import write_report

__all__ = ["write_report"]
