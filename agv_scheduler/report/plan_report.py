"""The report of a plan or a simulated run: one HTML file that works offline."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from agv_scheduler.files import write_file
from agv_scheduler.files.errors import FilePath
from agv_scheduler.model import Plan, Problem
from agv_scheduler.phrases import OBJECTIVE_NAMES
from agv_scheduler.report import pages
from agv_scheduler.report.activity import Span, seconds_by_kind
from agv_scheduler.report.outcomes import Outcome
from agv_scheduler.report.study import Study
from agv_scheduler.report.tiles import tiles

if TYPE_CHECKING:
    from agv_scheduler.search import SearchProgress
    from agv_scheduler.simulation import Replan

_JOBS_LISTED = 2000
_CAUSES_SHOWN = 3


def write_report(
    path: FilePath,
    problem: Problem,
    plan: Plan,
    *,
    convergence: Sequence[SearchProgress] = (),
    replans: Sequence[Replan] = (),
) -> None:
    """With `replans`, the plan is the trace of a run. An InputError says why writing failed."""
    study = Study.of(problem, plan, is_run=bool(replans))
    jobs = sorted(enumerate(study.outcomes), key=lambda numbered: _urgency(numbered[1]))
    page = pages.render(
        "plan.html",
        pages.chart_scripts("timeline.js", "progress.js", "plan.js"),
        study=study,
        tiles=tiles(study),
        jobs=jobs[:_JOBS_LISTED],
        has_due_times=any(it.due is not None for it in study.outcomes),
        data={
            **_timeline(study),
            "convergence": _convergence(study, convergence),
            "replans": [_replan(replan) for replan in replans],
        },
    )
    write_file(path, page)


def _urgency(outcome: Outcome) -> tuple[bool, float, float]:
    return outcome.complete, -outcome.late_by, outcome.end or 0.0


def _timeline(study: Study) -> dict[str, Any]:
    """Jobs and stations go by their numbers, since a long plan names each of them many times."""
    jobs = {it.job: number for number, it in enumerate(study.outcomes)}
    stations = {it.id: number for number, it in enumerate(study.problem.stations)}

    def row(name: str, spans: list[Span]) -> dict[str, Any]:
        packed = [
            [
                it.kind,
                _rounded(it.start),
                _rounded(it.end),
                jobs[it.job],
                stations[it.station],
                [jobs[part] for part in it.on_board],
            ]
            for it in spans
        ]
        shares: dict[str, float] = defaultdict(float)
        for kind, seconds in seconds_by_kind(spans).items():
            shares["handling" if kind in ("pick", "drop") else kind] += study.share(seconds)
        return {"name": name, "spans": packed, "shares": shares}

    return {
        "start": study.start,
        "end": study.end,
        "makespan": study.plan.makespan,
        "jobs": list(jobs),
        "stations": list(stations),
        "vehicles": [row(*each) for each in study.vehicles.items()],
        "machines": [row(*each) for each in study.machines.items()],
        "buffers": [
            {
                "station": it.station,
                "side": it.side,
                "capacity": it.capacity,
                "peak": it.peak,
                "full": study.share(it.seconds_full),
                "levels": [[_rounded(start), _rounded(end), n] for start, end, n in it.levels],
            }
            for it in study.buffers
        ],
    }


def _rounded(seconds: float) -> float:
    return int(seconds) if seconds == int(seconds) else round(seconds, 4)


def _convergence(study: Study, progress: Sequence[SearchProgress]) -> dict[str, Any] | None:
    if not progress:
        return None
    return {
        "objective": OBJECTIVE_NAMES[study.objective],
        "bound": study.stated_bound,
        "steps": [[it.seconds, it.generation, it.value] for it in progress],
    }


def _replan(replan: Replan) -> dict[str, Any]:
    details = [cause.detail for cause in replan.causes]
    if len(details) > _CAUSES_SHOWN:
        details[_CAUSES_SHOWN:] = [f"and {len(details) - _CAUSES_SHOWN} more"]
    return {
        "time": replan.time,
        "makespan": replan.makespan,
        "outcome": replan.outcome.value,
        "reason": replan.causes[0].reason.value.replace("_", " ") if replan.causes else "other",
        "details": details,
    }
