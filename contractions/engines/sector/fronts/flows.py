"""A network as a sweep sees it: the states that can occur, and their charges."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np

from tn.lattice.conservation import direction, find_charges
from tn.lattice.net import AnyGeometry, Net
from tn.lattice.wiring import Wiring
from tn.numbers import Array, nonzero
from tn.weights.charges import Support

States: TypeAlias = tuple[int, ...]


class Flows:
    """Equal supports share one, through `flows_of`.

    Attributes
    ----------
    states
        For each edge, those that are left once the tensors have ruled out all that they can.
    wiring
        With only those states, and without the edges that have just one.
    vanishes
        Whether nothing is left.
    """

    def __init__(self, geometry: AnyGeometry, supports: tuple[Support, ...]) -> None:
        self.geometry, self.whole, self.supports = geometry, geometry.wiring(), supports
        self.states = _possible_states(self.whole, supports)
        sizes = list(map(len, self.states))
        self.vanishes = not (all(sizes) and all(any(x.allowed) for x in set(supports)))
        *inputs, output = (
            tuple(edge for edge in legs if sizes[edge] > 1)
            for legs in (*self.whole.inputs, self.whole.output)
        )
        self.wiring = Wiring(inputs, output, sizes)
        self._charges = find_charges(self.whole, supports)
        self.gains = cache(self._gains)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker keeps one, and with it the schedule, for all of its tasks."""
        return shared_flows, (self.geometry, self.supports)

    def leaving(self, tensor: int, edge: int) -> tuple[int, ...]:
        """The charge that each state of the edge takes from the tensor."""
        sign, charges = direction(self.whole, tensor, edge), self._charges[edge]
        return tuple([sign * charges[state] for state in self.states[edge]])

    def entries(self, tensor: int) -> Array:
        """By the states of its legs: the flat place of each entry, or -1 for a zero."""
        states = tuple(self.states[edge] for edge in self.whole.inputs[tensor])
        return _entries(self.supports[tensor], states)

    def _gains(self, tensor: int) -> frozenset[int]:
        """What it can add to the charge of the front."""
        states = tuple(self.states[edge] for edge in self.whole.inputs[tensor])
        charges = tuple(self.leaving(tensor, edge) for edge in self.wiring.inputs[tensor])
        return _sums(self.supports[tensor], states, charges)


def supports_of(net: Net) -> tuple[Support, ...]:
    return tuple(map(Support.of, net.map(lambda array: nonzero(array).view("i1")).tensors()))


def flows_of(net: Net) -> Flows:
    return shared_flows(net.geometry, supports_of(net))


@lru_cache(maxsize=8)
def shared_flows(geometry: AnyGeometry, supports: tuple[Support, ...]) -> Flows:
    return Flows(geometry, supports)


def _possible_states(wiring: Wiring, supports: Sequence[Support]) -> list[States]:
    states = [tuple(range(size)) for size in wiring.sizes]
    waiting = dict.fromkeys(range(len(supports)))
    while waiting:
        tensor, _ = waiting.popitem()
        legs = wiring.inputs[tensor]
        kept = _supported(supports[tensor], tuple(states[edge] for edge in legs))
        for edge, left in zip(legs, kept, strict=True):
            if left != states[edge]:
                states[edge] = left
                waiting |= {other: None for other, _ in wiring.ends[edge] if other != tensor}
    return states


@lru_cache(maxsize=4096)
def _supported(support: Support, states: tuple[States, ...]) -> list[States]:
    used = np.argwhere(support.array[np.ix_(*states)] if states else []).T.tolist()
    return [tuple(x[k] for k in sorted(set(used[leg]))) for leg, x in enumerate(states)]


@lru_cache(maxsize=4096)
def _entries(support: Support, states: tuple[States, ...]) -> Array:
    places = np.where(support.array, np.arange(len(support.allowed)).reshape(support.shape), -1)
    return np.asarray(places[np.ix_(*states)]).squeeze()


@lru_cache(maxsize=4096)
def _sums(
    support: Support, states: tuple[States, ...], charges: tuple[tuple[int, ...], ...]
) -> frozenset[int]:
    totals = np.asarray(sum(np.ix_(*charges)))
    return frozenset(totals[_entries(support, states) >= 0].tolist())
