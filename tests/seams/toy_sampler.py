"""An engine that only samples: it proposes uniform states, and rejects them by their weight."""

import math
from dataclasses import dataclass

import numpy as np

from contractions.engines.seam import Cost, Draws, Engine, Outcome, Route
from contractions.running.runner import QUIET
from tn.lattice.wiring import Graph


@dataclass(frozen=True, eq=False)
class Rejection(Route):
    method = "rejection"

    draws: Draws

    def run(self, grid, runner=QUIET):
        graph, tensors, (count, rng, _) = Graph.of(grid.geometry), grid.tensors(), self.draws
        edges = rng.integers(graph.sizes, size=(400 * count, len(graph.sizes)))
        pairs = zip(tensors, graph.inputs, strict=True)
        chances = math.prod(x[*edges[:, legs].T] / x.max() for x, legs in pairs)
        kept = edges[rng.random(len(edges)) < chances][:count]
        return Outcome(kept[:, np.array(graph.inputs[: grid.geometry.vertices])])


class RejectionEngine(Engine):
    name = "rejection"

    def sample_routes(self, grid, settings, seconds_to_beat, draws):
        if grid.geometry.vertices > 2:
            return []
        cost = Cost(0, 0, 10**6, 1e-9)
        return [Rejection("rejection", grid.geometry, grid.arithmetic, cost, draws)]
