"""Which slices can be other than zero.

Count the state of an edge as charge that flows rightwards or upwards. The non-zero entries of a
tensor bound what it absorbs, which is nothing for a vertex that obeys the ice rule. What flows
into a region is the sum of what its tensors absorb, so a slice whose edges bring it too much or too
little has no configuration of non-zero weight. The bounds are read from the grid, not assumed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np

from tn.lattice.net import Net
from tn.lattice.wiring import Geometry, Graph, Legs, Wiring
from tn.numbers import Array, nonzero

Inflows: TypeAlias = tuple[int, ...]

# Each further region multiplies the size of the tables, and leaving one out only skips less.
_REGIONS = 4


class Balance(NamedTuple):
    """``least ≤ Σ sign · state ≤ most`` over the sliced edges."""

    signs: tuple[int, ...]
    least: int
    most: int


@dataclass(frozen=True)
class LiveSlices:
    """The states of the sliced edges in each slice that may not vanish, in lexicographic order.

    Attributes
    ----------
    choices
        For each edge, its possible states and what they bring to each region.
    completions
        For the inflows of the first k edges, the number of ways to choose the others.
    """

    choices: list[list[tuple[int, Inflows]]]
    completions: list[dict[Inflows, int]]

    @classmethod
    def of(cls, grid: Net, graph: Wiring, sliced: Legs) -> LiveSlices:
        arrays = grid.tensors()
        balances = []
        if isinstance(graph, Graph):  # its regions are made of rows and columns
            balances = _tightest(_balances(graph.geometry, graph, arrays, sliced), graph, sliced)
        choices = [
            [
                (state, tuple(balance.signs[k] * state for balance in balances))
                for state in range(graph.sizes[edge])
                if all(nonzero(arrays[t].take([state], axis)).any() for t, axis in graph.ends[edge])
            ]
            for k, edge in enumerate(sliced)
        ]
        reached: list[set[Inflows]] = [{(0,) * len(balances)}]
        for options in choices:
            reached.append({_sum(flows, more) for flows in reached[-1] for _, more in options})
        later = {
            flows: int(all(b.least <= x <= b.most for b, x in zip(balances, flows, strict=True)))
            for flows in reached.pop()
        }
        completions = [later]
        for options in reversed(choices):
            later = {x: sum(later[_sum(x, more)] for _, more in options) for x in reached.pop()}
            completions.append(later)
        return cls(choices, completions[::-1])

    @property
    def count(self) -> int:
        return sum(self.completions[0].values())

    def states(self, rank: int) -> list[int]:
        (flows,), states = self.completions[0], []
        for options, completions in zip(self.choices, self.completions[1:], strict=True):
            for state, more in options:
                if rank < (ways := completions[_sum(flows, more)]):
                    flows = _sum(flows, more)
                    states.append(state)
                    break
                rank -= ways
        return states


def _sum(first: Inflows, second: Inflows) -> Inflows:
    return tuple(map(add, first, second))


def _balances(
    geometry: Geometry, graph: Graph, arrays: list[Array], sliced: Legs
) -> Iterator[Balance]:
    absorbed = np.array(list(map(_absorbed, arrays, graph.signs)))
    # The tensors that each edge enters and leaves. An open end is one more, which is in no region.
    head, tail = np.full((2, len(graph.sizes)), len(arrays))
    for edge, ends in enumerate(graph.ends):
        for tensor, axis in ends:
            (head if graph.signs[tensor][axis] > 0 else tail)[edge] = tensor
    cut = list(sliced)
    spare = np.array(graph.sizes) - 1
    spare[cut] = 0
    rows, columns = np.divmod(graph.sites, geometry.columns)
    row_bands = _bands(rows, head[cut], tail[cut])
    column_bands = _bands(columns, head[cut], tail[cut])
    for (across, row_ends), (down, column_ends) in product(row_bands, column_bands):
        if row_ends + column_ends >= 2:  # a whole band, or a corner
            inside = np.append(across & down, False).astype(int)
            signs = inside[head] - inside[tail]
            least, most = (inside[:-1] @ absorbed).tolist()
            entering, leaving = int(spare[signs > 0].sum()), int(spare[signs < 0].sum())
            yield Balance(tuple(signs[cut].tolist()), least - entering, most + leaving)


def _absorbed(array: Array, signs: tuple[int, ...]) -> tuple[int, int]:
    """The least and the most. Any will do for an array of zeros."""
    charges = np.argwhere(nonzero(array)) @ signs
    return (int(charges.min()), int(charges.max())) if charges.size else (0, 0)


def _bands(lines: Array, heads: Array, tails: Array) -> list[tuple[Array, int]]:
    """The tensors between each two cuts, and how many of those cuts are sides of the lattice."""
    sides = {0, int(lines.max()) + 1}
    cuts = np.maximum(lines[heads], lines[tails])[abs(lines[heads] - lines[tails]) == 1]
    return [
        ((start <= lines) & (lines < stop), len(sides & {start, stop}))
        for start, stop in combinations(sorted(sides.union(cuts.tolist())), 2)
    ]


def _tightest(balances: Iterator[Balance], graph: Graph, sliced: Legs) -> list[Balance]:
    """Those that allow the smallest part of the range of their sums."""
    allowed = {}
    for signs, least, most in balances:
        if signs < tuple(-sign for sign in signs):  # the rest of the lattice says the same
            signs, least, most = tuple(-sign for sign in signs), -most, -least
        extremes = [sign * (graph.sizes[e] - 1) for sign, e in zip(signs, sliced, strict=True)]
        lowest, highest = sum(min(x, 0) for x in extremes), sum(max(x, 0) for x in extremes)
        least, most = max(least, lowest), min(most, highest)
        if (part := (most - least + 1) / (highest - lowest + 1)) < 1:
            allowed[Balance(signs, least, most)] = part
    return sorted(allowed, key=allowed.__getitem__)[:_REGIONS]
