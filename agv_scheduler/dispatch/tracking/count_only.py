"""Work out which part is where at a count-only station: a `fifo` station that only counts.

Its parts keep their order, and only ordered transfers and finished jobs change their number. So
the counts say how far along the line each part is. A `line` here lists the parts, oldest first.
"""

from itertools import count, product

from agv_scheduler.dispatch.protocol.events import StationCounts, StationReport
from agv_scheduler.dispatch.state.station import TrackedStation

UNKNOWN_PART = "unknown part"


def report_from_counts(station: TrackedStation, counts: StationCounts) -> StationReport | None:
    """Turn counts into a report with job ids; None while nothing that was ordered explains them."""
    if station.counted_parts is None:
        station.counted_parts = [it.job.id for it in station.parts if it.was_listed_by_station]
    line = _explained_line(station, counts)
    has_settled = not station.counts_fit and station.watchdog.all_mismatches_settled
    if line is None and has_settled and not station.has_ordered_transfer:
        line = _guessed_line(station, counts)
    station.counts_fit = line is not None
    if line is None:
        return None
    station.counted_parts = line
    return _report(line, counts)


def identify_unknown_part(station: TrackedStation, job: str) -> StationReport | None:
    """Take the station's first unknown part for this job's, and return the corrected report.

    Returns None if the station is not count-only, or has no unknown part.
    """
    report, line = station.report, station.counted_parts or []
    unknown = next((name for name in line if name in station.unknown_parts), None)
    if report is None or unknown is None:
        return None
    line[line.index(unknown)] = job
    counts = StationCounts(
        station=report.station,
        input=len(report.input),
        machine=0 if report.machine is None else 1,
        machine_status=report.machine_status,
        output=len(report.output),
        last_run_id=report.last_run_id,
        stamp=report.stamp,
    )
    return _report(line, counts)


def _report(line: list[str], counts: StationCounts) -> StationReport:
    return StationReport(
        station=counts.station,
        input=tuple(line[counts.output + counts.machine :]),
        machine=line[counts.output] if counts.machine else None,
        machine_status=counts.machine_status,
        output=tuple(line[: counts.output]),
        last_run_id=counts.last_run_id,
        stamp=counts.stamp,
    )


def _explained_line(station: TrackedStation, counts: StationCounts) -> list[str] | None:
    """Find the drops, pick and job ends that lead to the counts, and return the line after them."""
    line = station.counted_parts or []
    parts = list(filter(None, [*station.parts, station.incoming]))
    due_in = [part for part in parts if not part.was_listed_by_station]
    due_out = station.picked_but_listed | ({station.outgoing.job.id} if station.outgoing else set())
    ending_here = {part.job.id for part in parts if part.leaves_after_run}
    were_in_output = set(station.report.output) if station.report else set()

    # One part in and one finished job out leave the counts as they were. Take that for so only
    # on the station's echo, or once the vehicle's report of the drop has stood for long enough.
    drop_counts = list(range(len(due_in) + 1))
    is_echoed = any(part.run and part.run.id == counts.last_run_id for part in due_in)
    if is_echoed or (station.incoming is None and station.watchdog.all_mismatches_settled):
        drop_counts.reverse()
    pick_counts = (0, 1) if line and line[0] in due_out else (0,)
    for dropped, picked in product(drop_counts, pick_counts):
        candidate = [*line[picked:], *(part.job.id for part in due_in[:dropped])]
        ended_count = len(candidate) - counts.input - counts.machine - counts.output
        past_machine = set(candidate[: max(ended_count, 0) + counts.output])
        ended = past_machine & ending_here
        if len(ended) == ended_count and were_in_output.intersection(candidate) <= past_machine:
            for part in due_in[:dropped]:
                part.was_listed_by_station = True
            return [name for name in candidate if name not in ended]
    return None


def _guessed_line(station: TrackedStation, counts: StationCounts) -> list[str]:
    """Guess the line after a person has added or taken parts.

    They are taken for the newest of the buffer that changed. Unknown parts are taken out first.
    """
    line = [name for name in station.counted_parts or [] if name not in station.picked_but_listed]
    line += [part.job.id for part in station.parts if not part.was_listed_by_station]
    known = {part.job.id for part in station.parts}
    were_in_output = station.report.output if station.report else ()
    in_output = len([name for name in line if name in were_in_output])
    total = counts.input + counts.machine + counts.output
    while len(line) > total:
        newest = in_output - 1 if counts.output < in_output else len(line) - 1
        taken = next((index for index, name in enumerate(line) if name not in known), newest)
        if taken < in_output:
            in_output -= 1
        del line[taken]
    spare_names = (name for n in count(1) if (name := f"{UNKNOWN_PART} {n}") not in line)
    while len(line) < total:
        if counts.output > in_output:
            line.insert(in_output, next(spare_names))
            in_output += 1
        else:
            line.append(next(spare_names))
    return line
