"""A sweep of a boundary matrix product state, and its error as other sweeps show it.

quimb holds and compresses the state. The loop is written out because ``contract_boundary`` fails
on a vanishing state, and tells neither its progress nor what it discarded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from contractions.running.runner import Runner
from tn.lattice.quimb_import import import_quimb
from tn.numbers import Array, Scaled, ldexp, magnitude

# Singular values this far below the largest are rounding error.
NOISE = 2.0**-50
_QR, _SVD = "vertexnet:qr", "vertexnet:svd"
# Sweeps that agree may still share an error of the size of their differences.
_SAFETY = 3
# Sweeps whose logarithms are this far apart do not even tell the order of magnitude.
_HOPELESS = 10


class Descent(NamedTuple):
    """The sum that a sweep found, and what happened at each cut between two rows.

    Attributes
    ----------
    log2_norms
        log2 of the norm of the state above each cut.
    discarded
        The part of that norm which compression took away.
    truncated
        Whether the bond size forced out more than rounding error.
    """

    value: Scaled
    log2_norms: Array
    discarded: Array
    truncated: bool


def sweep_down(vertices: Array, bond: int, runner: Runner) -> Descent:
    """Sum ``vertices[row, column, left, bottom, right, top]`` over all edges, outer ones too."""
    rows, columns, _, states = vertices.shape[:4]
    sites = [np.ones((1, states, 1), vertices.dtype)] * columns
    log2_norms, discarded = np.full(rows - 1, -np.inf), np.zeros(rows - 1)
    exponent, truncated = 0, False
    _register_factorisations()
    with np.errstate(under="ignore"):
        for row in range(rows - 1):
            state, shift = _canonical(_apply_row(vertices[row], sites))
            if state is None:
                return Descent(Scaled.of(vertices.dtype.type(0)), log2_norms, discarded, truncated)
            exponent += shift
            norm = state[-1].norm()
            losses = _compress(state, bond) / norm
            log2_norms[row], discarded[row] = exponent + math.log2(norm), math.hypot(*losses)
            truncated |= bool((losses[np.equal(state.bond_sizes(), bond)] > 4 * NOISE).any())
            sites = _site_arrays(state)
            runner.report((row + 1) / rows)
        value = _sum_states(_apply_row(vertices[-1], sites), exponent)
    return Descent(value, log2_norms, discarded, truncated)


def _apply_row(row: Array, sites: list[Array]) -> list[Array]:
    """The sites ``[left bond, state, right bond]`` of the state one row further down."""
    grown = []
    for column, (vertex, site) in enumerate(zip(row, sites, strict=True)):
        if column == 0:
            vertex = vertex.sum(axis=0, keepdims=True)
        if column == len(sites) - 1:
            vertex = vertex.sum(axis=2, keepdims=True)
        product = np.tensordot(site, vertex, (1, 3)).transpose(0, 2, 3, 1, 4)
        grown.append(product.reshape(len(site) * len(vertex), vertex.shape[1], -1))
    return grown


def _canonical(sites: list[Array]) -> tuple[Any, int]:
    """``state * 2**shift``, with all its norm in the last site. The state is None if it is zero."""
    from quimb.tensor import MatrixProductState, tensor_canonize_bond

    # quimb's end sites have no outer bond.
    sites[0] = sites[0][0]
    sites[-1] = sites[-1][..., 0]
    state, shift = MatrixProductState(sites, shape="lpr"), 0
    for column in range(state.L):
        scaled, power = _rescaled(state[column].data)
        if not scaled.any():
            return None, 0
        state[column].modify(data=scaled)
        shift += power
        if column < state.L - 1:
            tensor_canonize_bond(state[column], state[column + 1], method=_QR)
    return state, shift


def _compress(state: Any, bond: int) -> Array:
    """Truncate in place from right to left, and give the norm lost at each bond."""
    losses = np.zeros(state.L - 1)
    for column in range(state.L - 1, 0, -1):
        info: dict[str, Any] = {"error": None}
        options = {"method": _SVD, "max_bond": bond, "cutoff": NOISE, "info": info}
        state.right_compress_site(column, compress_opts=options)
        losses[column - 1] = info["error"]
    return losses


def _site_arrays(state: Any) -> list[Array]:
    state.permute_arrays("lpr")
    sites = list(state.arrays)
    sites[0] = sites[0][None]
    sites[-1] = sites[-1][..., None]
    return sites


def _sum_states(sites: list[Array], exponent: int) -> Scaled:
    vector = np.ones(1)
    for site in sites:
        vector, power = _rescaled(vector @ site.sum(axis=1))
        exponent += power
    return Scaled.of(vector[0], exponent)


def _rescaled(array: Array) -> tuple[Array, int]:
    power = math.frexp(magnitude(array).max())[1]
    return ldexp(array, -power), power


@cache
def _register_factorisations() -> None:
    """Let quimb take `_QR` and `_SVD` as the ``method`` of a split.

    quimb's own are compiled by numba, which takes half a minute for each kind of number on first
    use. These call the same LAPACK routines through numpy.
    """
    import_quimb()
    from quimb.tensor.decomp import register_split_driver

    register_split_driver(_QR, default_absorb="right")(_qr)
    register_split_driver(_SVD, default_absorb="left")(_truncated_svd)


def _qr(matrix: Array) -> tuple[Array, None, Array]:
    q, r = np.linalg.qr(matrix)
    return q, None, r


def _truncated_svd(
    matrix: Array, max_bond: int, cutoff: float, info: dict[str, Any]
) -> tuple[Array, None, Array]:
    """``U s`` and ``V†``, with the norm that was left out in ``info["error"]``.

    ``cutoff`` is relative to the largest singular value.
    """
    try:
        u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail to converge
        from scipy.linalg import svd

        u, s, vh = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    kept = min(max(int(np.count_nonzero(s > cutoff * s[0])), 1), max_bond)
    info["error"] = np.linalg.norm(s[kept:])
    return u[:, :kept] * s[:kept], None, vh[:kept]


def bond_ladder(max_bond: int) -> tuple[int, ...]:
    """χ, 5χ/6 and 2χ/3. Convergence is not monotone, so two sizes alone can agree by accident."""
    middle = max(5 * max_bond // 6, 1)
    return max_bond, middle, max(min(2 * max_bond // 3, middle - 1), 1)


def relative_error(
    best: Descent, upward: Descent, others: Sequence[Descent], columns: int
) -> float:
    """Estimate the error of ``best``, given a sweep from the far end and further ones.

    With ``κ = ‖above‖ ‖below‖ / |Z|`` and the discarded part δ at each cut, it is ``exp(x) - 1``::

        x = 3 max |log(Z' / Z)|  +  3 Σ κ δ²  +  Σ κ · columns · NOISE

    The first term is the disagreement of the other sweeps. The second keeps a chance agreement
    from hiding a heavy truncation, and the third is rounding, enlarged by cancellation.
    """
    checks = [upward, *others]
    if any(sweep.value.mantissa == 0 for sweep in (best, *checks)):
        return math.inf
    spread = max(_log_distance(sweep, best) for sweep in checks)
    log2_size = best.value.log().real / math.log(2)
    with np.errstate(over="ignore", under="ignore"):
        log2_condition = best.log2_norms + upward.log2_norms[::-1] - log2_size
        condition = np.exp2(np.clip(log2_condition, 0, 900))
        truncation = (condition * best.discarded**2).sum()
        rounding = (1 + condition.sum()) * columns * NOISE
    log_error = _SAFETY * (spread + truncation) + rounding
    return math.expm1(log_error) if log_error < _HOPELESS else math.inf


def _log_distance(first: Descent, second: Descent) -> float:
    a, b = first.value, second.value
    return float(abs(np.log(a.mantissa / b.mantissa + 0j) + (a.exponent - b.exponent) * np.log(2)))
