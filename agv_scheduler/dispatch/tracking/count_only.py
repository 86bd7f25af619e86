"""Names for the parts of a `fifo` station that only counts them.

Its parts keep their order, and only ordered transfers and finished jobs change their number. So
the counts say how far along the line each part is.
"""

from itertools import count, product

from agv_scheduler.dispatch.protocol.events import StationCounts, StationReport
from agv_scheduler.dispatch.state.station import TrackedStation

UNKNOWN_PART = "unknown part"


def name_parts(station: TrackedStation, counts: StationCounts) -> StationReport | None:
    """The report that the counts stand for; None while nothing that was ordered explains them."""
    if station.counted is None:
        station.counted = [part.job.id for part in station.parts if part.was_listed]
    line = _explained_line(station, counts)
    is_at_rest = station.expected is None and station.collected is None
    if line is None and not station.counts_fit and station.pulse.is_to_be_believed and is_at_rest:
        line = _guessed_line(station, counts)
    station.counts_fit = line is not None
    if line is None:
        return None
    station.counted = line
    return _report(line, counts)


def name_unknown_part(station: TrackedStation, job: str) -> StationReport | None:
    """The last report with its first unknown part taken for that job's; None if it has none."""
    report, line = station.report, station.counted or []
    unknown = next((name for name in line if name in station.strangers), None)
    if report is None or unknown is None:
        return None
    line[line.index(unknown)] = job
    counts = StationCounts(
        report.station,
        len(report.input),
        report.machine is not None,
        report.machine_status,
        len(report.output),
        report.last_run_id,
        report.stamp,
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
    line = station.counted or []
    parts = list(filter(None, [*station.parts, station.expected]))
    due_in = [part for part in parts if not part.was_listed]
    due_out = station.leaving | ({station.collected.job.id} if station.collected else set())
    leavers = {part.job.id for part in parts if part.leaves_after_run}
    were_out = set(station.report.output) if station.report else set()

    # One part in and one finished job out leave the counts as they were. Take that for so only
    # on the station's echo, or once the vehicle's word of the drop has stood for long enough.
    arrivals = list(range(len(due_in) + 1))
    is_echoed = any(part.run and part.run.id == counts.last_run_id for part in due_in)
    if is_echoed or (station.expected is None and station.pulse.is_to_be_believed):
        arrivals.reverse()
    for arrived, picked in product(arrivals, range(1 + bool(due_out.intersection(line[:1])))):
        longer = [*line[picked:], *(part.job.id for part in due_in[:arrived])]
        finished = len(longer) - counts.input - counts.machine - counts.output
        through = set(longer[: max(finished, 0) + counts.output])
        if len(through & leavers) == finished and were_out.intersection(longer) <= through:
            for part in due_in[:arrived]:
                part.was_listed = True
            return [name for name in longer if name not in through & leavers]
    return None


def _guessed_line(station: TrackedStation, counts: StationCounts) -> list[str]:
    """Someone has added or taken parts. Take them for the newest of the buffer that changed."""
    line = [name for name in station.counted or [] if name not in station.leaving]
    line += [part.job.id for part in station.parts if not part.was_listed]
    own = {part.job.id for part in station.parts}
    in_output = sum(name in station.report.output for name in line) if station.report else 0
    total = counts.input + counts.machine + counts.output
    while len(line) > total:
        newest = in_output - 1 if counts.output < in_output else len(line) - 1
        place = next((at for at, name in enumerate(line) if name not in own), newest)
        in_output -= place < in_output
        del line[place]
    spare_names = (name for n in count(1) if (name := f"{UNKNOWN_PART} {n}") not in line)
    while len(line) < total:
        line.insert(in_output if counts.output > in_output else len(line), next(spare_names))
        in_output += counts.output > in_output
    return line
