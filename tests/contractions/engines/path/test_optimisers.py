"""What is assumed of the optimisers' insides, held against the libraries as they are installed."""

import cotengra
import opt_einsum
import pytest

from contractions.engines.path.optimisers import seeded, without_history
from contractions.engines.path.search import _search
from tn.lattice.wiring import Geometry, Graph

MAKERS = [
    lambda: cotengra.HyperOptimizer(["greedy"], max_repeats=2, parallel=False, optlib="random"),
    lambda: cotengra.RandomGreedyOptimizer(max_repeats=2, parallel=False),
    lambda: opt_einsum.RandomGreedy(max_repeats=2),
    opt_einsum.BranchBound,
]


@pytest.mark.parametrize("make", MAKERS)
def test_a_reset_names_only_attributes_that_exist_and_restores_their_first_values(make):
    fresh, used = make(), make()
    _search(used, Graph.of(Geometry(1, 2, 2, 2)))
    reset = vars(without_history(used))
    changed = {key for key, value in reset.items() if value is not vars(used).get(key, ...)}
    assert changed
    for key in changed - {"_managing_executor"}:
        first = vars(fresh)[key]
        assert reset[key] == first or first.items() <= reset[key].items(), key
    assert changed <= vars(used).keys()


def test_the_first_trial_of_a_random_search_is_its_seed():
    optimiser = opt_einsum.RandomGreedy(max_repeats=1)
    assert vars(optimiser)["_repeats_start"] == 0
    graph = Graph.of(Geometry(4, 4, 2, 2))
    paths = [_search(seeded(opt_einsum.RandomGreedy(max_repeats=1), k), graph) for k in (1, 2, 1)]
    assert paths[0] == paths[2] != paths[1]
