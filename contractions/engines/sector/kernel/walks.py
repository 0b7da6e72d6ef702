"""What the `walker` is given: its tasks and its arrays.

A *place* numbers a configuration of the sites, by charge and then as in a tile. An *index* numbers
a place with a state of the link, by their total. Index 0 stands for an amplitude that is always 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contractions.engines.sector.kernel.arguments import Kinds, Packed
from contractions.engines.sector.kernel.schedule import charge_range
from contractions.engines.sector.kernel.tables import Tables
from contractions.engines.sector.kernel.tile import entry_offsets
from contractions.engines.sector.sweep import Sweep
from tn.lattice.basis import configurations, counts, link_range
from tn.numbers import Array

# A task comes with (first, stop, row, column). With whole rows, state 0 lies above that `row`.
OPEN = 0  # state 0 = the top boundary
ADVANCE = 1  # the states below the rows from `first` up to `stop`
CLOSE = 2  # draw each sample's place from the state above row `first`, and the bottom boundary
DRAW_ROWS = 3  # take every sample up through the rows from `first` up to `stop`
DRAW_PASS = 4  # take the samples from `first` up to `stop` back through the pass that starts `row`

# A sample has its number, and where it stands: in a split sweep also the other half's charge, and
# the lane of that half's configuration.
SAMPLE, PLACE, TERM, LINK, OTHER, LANE = range(6)
# A status has the scale that a pass's row starts with, the furthest exponent of any state, and
# whether Z is 0.
FACTOR, FURTHEST, VANISHED = range(3)

WIRING: Kinds = (
    (np.uint32, 3),  # [site, index]: pairs of a gate's entry and the index that it multiplies
    (np.uint32, 2),  # the index of each [place, link]
    (np.int32, 2),  # the place, the link and the charge of each index
    (np.int64, 1),  # the first index of each total
    (np.int64, 1),  # the first place of each charge
    (np.int16, 2),  # state[place, site]
)
NUMBERS: Kinds = (
    (np.float64, 4),  # gate[row, column, entry, plane], whose rows repeat
    (np.float64, 5),  # vector[row, (start, end), term, link, plane]
    (np.float64, 4),  # vector[(top, bottom), column, state, plane]
    (np.int64, 4),  # `Sweep.ends`
    (np.int64, 2),  # the window of the sites
)
AMPLITUDES: Kinds = (
    (np.float64, 4),  # tape[term, level, index, plane], and one more for the row that a pass starts
    (np.float64, 3),  # state[row, place, plane]
    (np.float64, 3),  # the pool of a split sweep,
    (np.int32, 1),  # the pages of its matrices,
    (np.int64, 4),  # and where those of [other, term, link, charge] start among them, or -1
    (np.float64, 1),  # the status
)
DRAWS: Kinds = (
    (np.int64, 2),  # the samples
    (np.float64, 3),  # uniform[step, sample, site], with a last one for the end of the row
    (np.int32, 3),  # what is drawn: the gate's entry[row, sample, column]
)
# For each index, while the wiring is made.
_WORKING_BYTES = 80


@dataclass(frozen=True, eq=False)
class Columns:
    """The walker's arrays for the columns of a sweep from ``first`` up to ``stop``."""

    sweep: Sweep
    first: int
    stop: int

    @property
    def sites(self) -> int:
        return self.stop - self.first

    @cached_property
    def window(self) -> Array:
        return self.sweep.part_window(self.first, self.stop)

    @cached_property
    def sizes(self) -> list[int]:
        """How many places each charge has: none if the sweep never meets it."""
        low, high = charge_range(self.sweep, self.sites, self.window)
        sizes = counts(self.sites, self.sweep.states)
        return [size * (low <= charge <= high) for charge, size in enumerate(sizes)]

    @cached_property
    def firsts(self) -> Array:
        return np.cumsum([0, *self.sizes])

    @property
    def places(self) -> int:
        return sum(self.sizes)

    @property
    def indices(self) -> int:
        """An upper bound on the number of indices."""
        return int(1 + self.places * self.sweep.link_states)

    def bytes(self, planes: int, threads: int) -> int:
        """The wiring, and the tapes of each thread."""
        ways = 8 * max(2, min(self.sweep.link_states, self.sweep.states)) + 4
        tapes = 8 * planes * threads * ((self.sweep.terms + 1) * (self.sites + 1) + 1)
        return int(self.indices * (self.sites * ways + tapes + _WORKING_BYTES))

    def tapes(self, planes: int) -> Array:
        return np.zeros((self.sweep.terms + 1, self.sites + 1, self.indices, planes))

    def numbers(self, tables: Tables) -> Packed:
        sweep, planes = self.sweep, tables.planes
        gates, _, edges, caps = (
            array[0, ..., 0] if array.ndim > 1 else array for array in tables.arrays[:4]
        )
        arrays = (
            gates.reshape(len(gates), sweep.columns, -1, planes),
            edges.reshape(sweep.rows, 2, sweep.terms, sweep.link_states, planes),
            caps.reshape(2, sweep.columns, sweep.states, planes),
            sweep.ends(alternate=True),
            self.window,
        )
        return Packed(NUMBERS, *map(np.ascontiguousarray, arrays))

    @cached_property
    def wiring(self) -> Packed:
        link_states, states = self.sweep.link_states, self.sweep.states
        met = [charge for charge, size in enumerate(self.sizes) if size]
        states_at = np.concatenate([configurations(self.sites, states, q) for q in met], axis=1)
        parts, sectors = self._sectors()
        indices = np.zeros((self.places, link_states), dtype=np.uint32)
        indices[parts[1:, 0], parts[1:, 1]] = np.arange(1, len(parts))
        ways = np.zeros((self.sites, len(parts), 2 * max(2, min(link_states, states))), np.uint32)
        links = parts[:, 1]
        for site, at_site in enumerate(states_at):
            local = np.append(-1, links[1:] + at_site[parts[1:, 0]])
            for charge, entry in enumerate(entry_offsets(link_states, states)[:-1]):
                # In order, the indices of one link are partners of those of any other.
                mixed = link_range(charge, link_states, states)
                members = [np.flatnonzero((local == charge) & (links == link)) for link in mixed]
                for i, j in np.ndindex(len(mixed), len(mixed)):
                    ways[site, members[i], 2 * j] = entry + i * len(mixed) + j
                    ways[site, members[i], 2 * j + 1] = members[j]
        by_place = np.ascontiguousarray(states_at.T, dtype=np.int16)
        return Packed(WIRING, ways, indices, parts, sectors, self.firsts, by_place)

    def _sectors(self) -> tuple[Array, Array]:
        """A total that the sweep meets only some charges of is never needed, and has no indices."""
        blocks, sizes = [np.zeros((1, 3), dtype=np.int32)], [1]
        for total in range(len(self.sizes) + self.sweep.link_states - 1):
            links: Sequence[int] = link_range(total, self.sweep.link_states, len(self.sizes))
            links = links if all(self.sizes[total - link] for link in links) else []
            for link in links:
                places = np.arange(*self.firsts[total - link : total - link + 2])
                blocks.append(np.stack(np.broadcast_arrays(places, link, total - link), axis=1))
            sizes.append(sum(self.sizes[total - link] for link in links))
        return np.concatenate(blocks, dtype=np.int32), np.cumsum(sizes)


def fresh_samples(count: int) -> Array:
    samples = np.zeros((count, LANE + 1), dtype=np.int64)
    samples[:, SAMPLE] = np.arange(count)
    return samples
