"""An engine that adds up the configurations one by one, in a task for each state of a vertex."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from contractions.engines.seam import Cost, Engine, Outcome, PlanStep, Route
from contractions.running.runner import QUIET
from tn.lattice.wiring import Graph
from tn.numbers.scaled import Scaled


@dataclass(frozen=True, eq=False)
class ListingRoute(Route):
    method = "listing"

    def run(self, grid, runner=QUIET):
        graph = Graph.of(grid.geometry)
        starts = list(product(*map(range, graph.sizes[:2])))
        total = sum(runner.map(partial(_sum_from, graph, grid.tensors()), starts, len(starts)))
        if grid.numbers.in_doubles:
            return Outcome(Scaled.of(total), error=0.125)
        return Outcome(np.array(total, dtype=object))

    def steps(self):
        vertices = tuple(np.ndindex(self.geometry.rows, self.geometry.columns))
        return [PlanStep(self.cost.flops, 1, self.cost.peak_bytes, vertices, ())]


class ListingEngine(Engine):
    name = "listing"

    def objection(self, grid):
        if grid.geometry.open_edges or grid.geometry.rows * grid.geometry.columns > 4:
            return "there are too many configurations to list"
        return None

    def routes(self, grid, settings, seconds_to_beat):
        terms = math.prod(Graph.of(grid.geometry).sizes)
        return [ListingRoute("listing", grid.geometry, grid.arithmetic, Cost(0, terms, 64, 1e-9))]


def _sum_from(graph, tensors, start, runner):
    total = 0
    for rest in product(*map(range, graph.sizes[2:])):
        states = start + rest
        entries = zip(tensors, graph.inputs, strict=True)
        total += math.prod(x[tuple(states[edge] for edge in legs)] for x, legs in entries)
    return total
