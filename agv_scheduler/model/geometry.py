"""The nodes and lanes of a network as shapes on the floor, and the distances between them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agv_scheduler.model.network import Network

# Metres within which two points are one.
SAME_POINT = 1e-3


class Shape(NamedTuple):
    """A node, which has one id in `ends`, or a lane, which has two. Points are x + iy."""

    ends: tuple[str, ...]
    start: complex
    end: complex
    map: str
    # Its place in the network's nodes, or in its lanes.
    position: int
    # How far a curve may stray from the straight line between its ends; None if it is straight.
    bulge: float | None = None

    @property
    def is_node(self) -> bool:
        return len(self.ends) == 1


def shapes_of(network: Network) -> list[Shape]:
    """The network's nodes, and then its lanes but for those that lead to another map."""
    nodes = {}
    for position, node in enumerate(network.nodes):
        point = complex(node.x, node.y)
        nodes[node.id] = Shape((node.id,), point, point, node.map or network.map, position)
    shapes = list(nodes.values())
    for position, lane in enumerate(network.lanes):
        start, end = nodes[lane.start], nodes[lane.end]
        if start.map == end.map:
            bulge = _bulge(lane.length, abs(end.start - start.start)) if lane.length else None
            ends = (lane.start, lane.end)
            shapes.append(Shape(ends, start.start, end.start, start.map, position, bulge))
    return shapes


def near_pairs(shapes: Sequence[Shape], metres: float) -> Iterator[tuple[Shape, Shape]]:
    """Yield each two shapes that have no node in common, and may be less than `metres` apart.

    The one that comes first in `shapes` comes first in its pair.
    """
    # Not at the top: a plant with a matrix should not wait for it.
    import numpy as np

    ends = np.array([(shape.start, shape.end) for shape in shapes])
    margin = np.array([shape.bulge or 0.0 for shape in shapes]) + metres / 2
    left, right = ends.real.min(axis=1) - margin, ends.real.max(axis=1) + margin
    bottom, top = ends.imag.min(axis=1) - margin, ends.imag.max(axis=1) + margin
    order = np.argsort(left, kind="stable")
    stops = np.searchsorted(left[order], right[order], side="right")
    for rank, index in enumerate(order.tolist()):
        alongside = order[rank + 1 : stops[rank]]
        overlap = (bottom[alongside] <= top[index]) & (top[alongside] >= bottom[index])
        for second in alongside[overlap].tolist():
            one, other = shapes[min(index, second)], shapes[max(index, second)]
            is_apart = one.map != other.map or not set(one.ends).isdisjoint(other.ends)
            if not is_apart and distance(one, other) < metres:
                yield one, other


def distance(one: Shape, other: Shape) -> float:
    """The least distance that two shapes may have. It is negative where curves may overlap."""
    if _separates(one, other) and _separates(other, one):
        between_lines = 0.0
    else:
        between_lines = min(
            distance_from_line(point, line.start, line.end)
            for shape, line in ((one, other), (other, one))
            for point in (shape.start, shape.end)
        )
    return between_lines - (one.bulge or 0.0) - (other.bulge or 0.0)


def distance_from_line(point: complex, start: complex, end: complex) -> float:
    """The point's distance from the straight line between `start` and `end`."""
    along, offset = end - start, point - start
    share = min(max((offset / along).real, 0.0), 1.0) if along else 0.0
    return abs(offset - share * along)


def _separates(line: Shape, other: Shape) -> bool:
    """Whether the other shape's ends lie on different sides of the line."""
    turned = (line.end - line.start).conjugate()
    return ((other.start - line.start) * turned).imag * ((other.end - line.start) * turned).imag < 0


def _bulge(length: float, chord: float) -> float:
    """A curve's course is not known, but it stays in the ellipse whose foci are its ends."""
    return math.sqrt(max(length**2 - chord**2, 0.0)) / 2
