"""The steps of a route that takes a lattice one line at a time."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, product

from contractions.engines.seam import PlanStep, Route, Vertex
from tn.lattice.net import AnyGeometry


def line_steps(
    route: Route,
    lines: list[tuple[Vertex, ...]],
    work: list[int],
    sizes: list[int],
    entry_bytes: int,
) -> Iterator[PlanStep]:
    """The route's flops are divided among the lines in proportion to their ``work``."""
    whole = max(sum(work), 1)
    marks = [route.cost.flops * part // whole for part in accumulate(work, initial=0)]
    for k, (line, size) in enumerate(zip(lines, sizes, strict=True)):
        yield PlanStep(
            marks[k + 1] - marks[k], size, size * entry_bytes, line, (k - 1,) if k else ()
        )


def lines_of(geometry: AnyGeometry, by_columns: bool) -> list[tuple[Vertex, ...]]:
    rows, columns = map(range, geometry.shape)
    if by_columns:
        return [tuple(product(rows, [column])) for column in columns]
    return [tuple(product([row], columns)) for row in rows]
