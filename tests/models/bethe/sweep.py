"""Every listed Bethe state of small homogeneous chains, against exact diagonalisation.

``python -m tests.models.bethe.sweep`` runs it whole, and prints a line for each sector. Arguments
such as ``XXX 0.5`` choose among the anisotropies. `test_true_roots.py` runs a quick part.
"""

import sys
import warnings
from collections import Counter
from itertools import combinations

import numpy as np

import vertexnet as vn

MODELS = {
    "XXX": (vn.XXX(), 1),
    **{x: (vn.XXZ(delta=x), float(x)) for x in ("-0.5", "0", "0.5", "2", "7")},
}
SECTORS = [(sites, n) for sites in range(2, 11) for n in range(sites + 1)]
SECTORS += [(sites, n) for n in (2, 3) for sites in range(11, 21)]
TOLERANCE = 1e-9


def hamiltonian(delta, sites, n):
    """By brute force, on the states in increasing order as binary numbers."""
    states = sorted(sum(1 << m for m in down) for down in combinations(range(sites), n))
    index = {state: i for i, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for state, i in index.items():
        for m in range(sites):
            bond = 1 << m | 1 << (m + 1) % sites
            if (state & bond).bit_count() == 1:
                matrix[i, index[state ^ bond]] += 1
            else:
                matrix[i, i] += delta
    return matrix


def check_sector(name, sites, n):
    """How many states had each outcome. One that starts with "wrong" is a failure."""
    (model, delta), w = MODELS[name], [0] * sites
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "found .* solutions", RuntimeWarning)
            solutions = vn.all_bethe_roots(model, w, n)
    except vn.BetheError:
        return Counter({"sectors refused": 1})
    matrix = hamiltonian(delta, sites, n)
    unused = list(np.linalg.eigvalsh(matrix))
    counts = Counter({"not listed": solutions.expected - solutions.found})
    for roots in solutions:
        # Each level is used once, so that a degenerate one is not matched too often.
        level = min(unused, key=lambda x: abs(x - roots.energy))
        unused.remove(level)
        counts["wrong energy"] += not abs(level - roots.energy) < TOLERANCE
        kind = "singular" if roots.singular else "regular"
        try:
            vector = vn.bethe_vector(model, roots, w)
        except vn.BetheError:
            counts[f"{kind} refused"] += 1
            continue
        vector = vector / np.linalg.norm(vector)
        miss = np.linalg.norm(matrix @ vector.real + 1j * (matrix @ vector.imag) - level * vector)
        counts[kind if miss < TOLERANCE else f"wrong {kind}"] += 1
    return +counts


if __name__ == "__main__":
    warnings.simplefilter("error", vn.PrecisionWarning)
    total = Counter()
    for sites, n in SECTORS:
        for name in sys.argv[1:] or MODELS:
            total += (counts := check_sector(name, sites, n))
            print(name, sites, n, dict(counts), flush=True)
    print(dict(total))
    sys.exit(any(outcome.startswith("wrong") for outcome in total))
