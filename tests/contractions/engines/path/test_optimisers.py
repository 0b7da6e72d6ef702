"""What is assumed of the optimisers' insides, held against the libraries as they are installed."""

import cotengra
import opt_einsum
import pytest

from contractions.engines.path.search import without_history
from contractions.engines.path.search_process import Edges

MAKERS = [
    lambda: cotengra.HyperOptimizer(["greedy"], max_repeats=2, parallel=False, optlib="random"),
    lambda: cotengra.RandomGreedyOptimizer(max_repeats=2, parallel=False),
    lambda: opt_einsum.RandomGreedy(max_repeats=2),
    opt_einsum.BranchBound,
]


@pytest.mark.parametrize("make", MAKERS)
def test_a_reset_names_only_attributes_that_exist_and_restores_their_first_values(make):
    fresh, used = make(), make()
    Edges([(0, 1), (1, 2), (2, 3), (3, 0)], (), [2] * 4).path_by(used)
    reset = vars(without_history(used))
    changed = {key for key, value in reset.items() if value is not vars(used).get(key, ...)}
    assert changed
    for key in changed - {"_managing_executor"}:
        first = vars(fresh)[key]
        assert reset[key] == first or first.items() <= reset[key].items(), key
    assert changed <= vars(used).keys()
