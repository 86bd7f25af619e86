"""Sets of times, as sorted lists of spans that do not touch each other."""

from collections.abc import Iterable
from math import inf

Span = tuple[float, float]
Spans = list[Span]

ALWAYS: Spans = [(0.0, inf)]


def outside(spans: Iterable[Span], limit: int | None = 1) -> Spans:
    """Return the times at which fewer than `limit` of these spans last. None is no limit.

    A span of no length counts too: it cuts the result in two.
    """
    if limit is None:
        return ALWAYS
    return below(((start, end, 1) for start, end in spans), limit)


def below(loads: Iterable[tuple[float, float, int]], limit: int) -> Spans:
    """Return the times at which the loads, each (start, end, amount), sum to less than `limit`."""
    changes = []
    for start, end, amount in loads:
        if start <= end:
            changes += [(start, False, amount), (end, True, -amount)]
    result, total, since = [], 0, 0.0
    for time, _, change in sorted(changes):
        if total < limit <= total + change and since < time:
            result.append((since, time))
        elif total + change < limit <= total:
            since = time
        total += change
    return [*result, (since, inf)] if total < limit and since < inf else result


def common(first: Spans, *others: Spans) -> Spans:
    """Return the times that all these sets have."""
    for other in others:
        result, i, j = [], 0, 0
        while i < len(first) and j < len(other):
            start, end = max(first[i][0], other[j][0]), min(first[i][1], other[j][1])
            if start < end:
                result.append((start, end))
            if first[i][1] < other[j][1]:
                i += 1
            else:
                j += 1
        first = result
    return first


def longer_than(seconds: float, spans: Spans) -> Spans:
    """Return the spans that last longer than this."""
    return [(start, end) for start, end in spans if end - start > seconds]


def length(spans: Spans) -> float:
    """Return how long the spans last in all."""
    return sum(end - start for start, end in spans)
