"""The same weights, as different people write them. The crossing parameter is the float 0.7."""

import cmath
import dataclasses
import functools
import math
from math import pi, sinh
from types import SimpleNamespace

import flint
import mpmath as mp
import numpy as np
import scipy.linalg
import scipy.special
import sympy
from numpy import exp

import vertexnet as vn
from tests.tn.weights import other_module
from tests.tn.weights.other_module import shifted

G = 0.7
s = np.sinh
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])
ONE, SWAP = np.eye(2), np.eye(4)[[0, 2, 1, 3]]


def six(a, b, c):
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


def compiled_sinh(x):
    """Through a function of scipy that flint lacks."""
    return x * scipy.special.spherical_in(0, abs(x))


def with_bracket(f):
    return lambda u, w: six(f(u - w + G), f(u - w), f(G))


def with_dtype(dtype):
    return lambda u, w: np.array(six(s(u - w + 0.7), s(u - w), s(0.7)), dtype=dtype)


def zeros_filled_in(u, w):
    R = np.zeros((4, 4))
    R[0, 0] = R[3, 3] = s(u - w + G)
    R[1, 1] = R[2, 2] = s(u - w)
    R[[1, 2], [2, 1]] = s(G)
    return R


def eye_filled_in(u, w):
    R = np.eye(4, dtype=complex) * s(u - w + G)
    R[1:3, 1:3] = [[s(u - w), s(G)], [s(G), s(u - w)]]
    return R


def pauli(u, w):
    a, b, c = s(u - w + G), s(u - w), s(G)
    hopping = np.kron(X, X) + np.kron(Y, Y)
    return (a + b) / 2 * np.kron(ONE, ONE) + (a - b) / 2 * np.kron(Z, Z) + c / 2 * hopping


def projectors(u, w):
    e = [[np.outer(ONE[i], ONE[j]) for j in range(2)] for i in range(2)]
    same = sum(np.kron(e[i][i], e[i][i]) for i in range(2))
    return s(u - w + G) * same + (np.eye(4) - same) @ (s(u - w) * np.eye(4) + s(G) * SWAP)


def rank_four(u, w):
    W = np.zeros((2, 2, 2, 2), dtype=complex)
    for i, j in np.ndindex(2, 2):
        W[i, j, i, j] = s(u - w + G * (i == j))
        if i != j:
            W[i, j, j, i] = s(G)
    return W


def q_and_z(u, w):
    q, z = exp(G), exp(u - w)
    return six((q * z - 1 / (q * z)) / 2, (z - z**-1) / 2, (q - q**-1) / 2)


def with_default(u, w, gamma=0.7, *, bracket=np.sinh):
    return six(bracket(u - w + gamma), bracket(u - w), bracket(gamma))


def importing(u, w):
    from cmath import sinh

    import numpy

    return six(numpy.sinh(u - w + G), sinh(u - w), sinh(G))


class Chain:
    def __init__(self, gamma):
        self.gamma = gamma

    @property
    def c(self):
        return s(self.gamma)

    def weights(self, u, w):
        return six(s(u - w + self.gamma), s(u - w), self.c)


class Doubled(Chain):
    def __call__(self, u, w):
        return np.array(super().weights(u, w)) * 2 / 2


@dataclasses.dataclass(frozen=True)
class Vertex:
    x: float
    gamma: float = G

    def matrix(self):
        return six(sinh(self.x + self.gamma), sinh(self.x), sinh(self.gamma))


class Subclass(vn.Model):
    def __init__(self, gamma):
        self.gamma = gamma
        super().__init__(self.own_weights)

    def own_weights(self, u, w):
        return six(s(u - w + self.gamma), s(u - w), s(self.gamma))


class Broadcasting(Subclass):
    label_parts = ("rapidity",)


class Bracketed(vn.XXZ):
    bracket = staticmethod(lambda x: np.sinh(np.asarray(x, dtype=complex)))


CACHE, CALLS, PARAMETERS, OPTIONS = {}, [], {"gamma": G}, SimpleNamespace(gamma=G)


def cached_by_hand(u, w):
    CALLS.append((u, w))
    if (key := round(u - w, 12)) not in CACHE:
        CACHE[key] = with_default(u, w)
    return CACHE[key]


def branching(u, w):
    x = complex(u - w) if isinstance(u, complex) else float(u - w)
    return six(s(x + G), -s(-x) if u < w else s(x) if x else 0, s(G))


def in_mpmath(u, w):
    with mp.workdps(20):
        x, gamma = mp.mpf(u) - mp.mpf(w), mp.mpf(G)
        return mp.matrix(six(mp.sinh(x + gamma), mp.sinh(x), mp.sinh(gamma)))


_x, _g = sympy.symbols("x g")
SYMBOLIC = sympy.Matrix(six(sympy.sinh(_x + _g), sympy.sinh(_x), sympy.sinh(_g)))
LAMBDIFIED = {name: sympy.lambdify((_x, _g), SYMBOLIC, name) for name in ("numpy", "mpmath")}
SHIPPED = vn.XXZ(G)

XXZ = {
    "lists": lambda u, w: six(s(u - w + 0.7), s(u - w), s(0.7)),
    **{f"dtype {x}": with_dtype(x) for x in (None, float, complex, object, "c16", np.longdouble)},
    "astype": lambda u, w: np.array(with_default(u, w)).astype(complex).real,
    "zeros": zeros_filled_in,
    "eye": eye_filled_in,
    "rank four": rank_four,
    "math": with_bracket(lambda x: math.sinh(x)),
    "cmath": with_bracket(cmath.sinh),
    "by name": with_bracket(sinh),
    "imports inside": importing,
    "np.pi": with_bracket(lambda x: -1j * np.cosh(x + 1j * np.pi / 2)),
    "pi by name": with_bracket(lambda x: (cmath.cos(1j * x - pi / 2) / 1j).real),
    "float and complex": lambda u, w: with_default(complex(u), float(w)),
    "inverse functions": with_bracket(lambda x: np.tan(np.arcsin(np.tanh(x)))),
    "delta": lambda u, w: with_default(u, w, math.acosh(math.cosh(G))),
    "Pauli matrices": pauli,
    "projectors": projectors,
    "q and z": q_and_z,
    "powers of e": with_bracket(lambda x: (np.e**x - math.e**-x) / 2),
    "expm": with_bracket(lambda x: scipy.linalg.expm(x * X)[0, 1]),
    "sinhm": with_bracket(lambda x: scipy.linalg.sinhm(x * X)[0, 1]),
    "hypergeometric": with_bracket(lambda x: x * scipy.special.hyp0f1(3 / 2, x * x / 4)),
    "other module": lambda u, w: six(shifted(u - w), other_module.bracket(u - w), shifted(0)),
    "defaults": with_default,
    "partial": functools.partial(with_default, gamma=G, bracket=math.sinh),
    "parameters": lambda u, w: six(s(u - w + PARAMETERS["gamma"]), s(u - w), s(OPTIONS.gamma)),
    "method": Chain(G).weights,
    "callable object": Doubled(G),
    "dataclass": lambda u, w: Vertex(u - w).matrix(),
    "subclass": Subclass(G),
    "subclass with label_parts": Broadcasting(G),
    "subclass of XXZ": Bracketed(G),
    "shipped r_matrix": lambda u, w: 2 * SHIPPED.r_matrix(u, w) / 2,
    "shipped r_matrix, made inside": lambda u, w: vn.XXZ(G).r_matrix(u, w),
    "broadcasts": vn.Model(with_default, broadcasts=True),
    "vectorize": with_bracket(np.vectorize(math.sinh)),
    "functools.cache": with_bracket(functools.cache(lambda x: math.sinh(x))),
    "cache and counter": cached_by_hand,
    "branches": branching,
    "lambdify": lambda u, w: LAMBDIFIED["numpy"](u - w, G),
    "lambdify to mpmath": lambda u, w: LAMBDIFIED["mpmath"](u - w, G),
    "sympy": with_bracket(sympy.sinh),
    "sympy subs": lambda u, w: np.array(SYMBOLIC.subs({_x: u - w, _g: G}), dtype=complex),
    "mpmath": in_mpmath,
    "mpmath's own function": with_bracket(lambda x: x * mp.hyper([], [1.5], x * x / 4)),
    "flint": with_bracket(lambda x: flint.acb(x).sinh()),
}


def felderhof_with(sinh, sqrt):
    def weights(row, column):
        (u, p), (w, r) = row, column
        x, c = u - w, sqrt(sinh(2 * p)) * sqrt(sinh(2 * r))
        return np.array(
            [
                [sinh(x + p + r), 0, 0, 0],
                [0, sinh(x + r - p), c, 0],
                [0, c, sinh(x + p - r), 0],
                [0, 0, 0, sinh(p + r - x)],
            ]
        )

    return weights


FELDERHOF = {
    "numpy": felderhof_with(np.sinh, np.sqrt),
    "math": felderhof_with(math.sinh, math.sqrt),
    "cmath and a power": felderhof_with(cmath.sinh, lambda x: x**0.5),
    "mpmath": felderhof_with(mp.sinh, mp.sqrt),
    "exp and log": felderhof_with(
        lambda x: np.expm1(2 * x) / 2 / exp(x), lambda x: exp(np.log(x) / 2)
    ),
}

NOME = 0.02


def eight_vertex_with(odd, even):
    """As `EightVertex`, from θ_1(ix, p²) / (2i √p) and θ_4(ix, p²)."""

    def weights(u, w):
        x = u - w
        a, b = even(G) * even(x) * odd(x + G), even(G) * odd(x) * even(x + G)
        c, d = odd(G) * even(x) * even(x + G), -4 * NOME * odd(G) * odd(x) * odd(x + G)
        return [[a, 0, 0, d], [0, b, c, 0], [0, c, b, 0], [d, 0, 0, a]]

    return weights


def odd_series(x):
    n = np.arange(5)
    return np.sum((-1) ** n * NOME ** (2 * n * (n + 1)) * np.sinh((2 * n + 1) * x))


def even_series(x):
    return 1 + 2 * sum((-1) ** n * NOME ** (2 * n * n) * math.cosh(2 * n * x) for n in range(1, 5))


EIGHT_VERTEX = {
    "series": eight_vertex_with(odd_series, even_series),
    "jtheta": eight_vertex_with(
        lambda x: mp.jtheta(1, 1j * x, NOME**2) / (2j * mp.sqrt(NOME)),
        lambda x: mp.jtheta(4, 1j * x, NOME**2),
    ),
    "shipped weights": vn.EightVertex(G, NOME).weights,
}


def baxter_with(sn):
    """a : b : c : d = sn(η - x) : sn x : sn η : k sn(η - x) sn x sn η, for k² = 0.3."""

    def weights(u, w):
        a, b, c = sn(G - (u - w), 0.3), sn(u - w, 0.3), sn(G, 0.3)
        d = np.sqrt(0.3) * a * b * c
        return [[a, 0, 0, d], [0, b, c, 0], [0, c, b, 0], [d, 0, 0, a]]

    return weights


BAXTER = {
    "ellipj": baxter_with(lambda x, m: scipy.special.ellipj(x, m)[0]),
    "amplitude": baxter_with(lambda x, m: np.sin(scipy.special.ellipj(x, m)[3])),
    "ellipfun": baxter_with(lambda x, m: mp.ellipfun("sn", x, m=m)),
    "by the nome": baxter_with(lambda x, m: mp.ellipfun("sn", x, q=mp.qfrom(m=m))),
}

C, Q, INVERSE_Q = s(G), exp(G), exp(-G)
EVALUATED = sympy.lambdify(_x, SYMBOLIC.subs(_g, G))


def rounded_inverse(u, w):
    z = exp(u - w)
    return six((Q * z - INVERSE_Q / z) / 2, (z - 1 / z) / 2, (Q - INVERSE_Q) / 2)


class Stale(Chain):
    def __init__(self, gamma):
        self.gamma, self.sinh_gamma = gamma, s(gamma)

    def weights(self, u, w):
        return six(s(u - w + self.gamma), s(u - w), self.sinh_gamma)


# Each has what its warning must name.
ROUNDED = {
    "stored constant": (lambda u, w: six(s(u - w + G), s(u - w), C), "C = 0.758"),
    "attribute": (Stale(G).weights, "self.sinh_gamma = 0.758"),
    "two constants": (rounded_inverse, "INVERSE_Q = 0.496"),
    "literal": (lambda u, w: six(s(u - w + G), s(u - w), 0.7585837018395334), "0.7585837"),
    "lambdified constant": (lambda u, w: EVALUATED(u - w), "0.7585837"),
    "compiled": (with_bracket(compiled_sinh), "spherical_in"),
    "float32": (with_dtype(np.float32), "float32"),
    "float32 of a label": (lambda u, w: with_default(float(np.float32(u - w)), 0), "float32"),
    "text": (with_bracket(lambda x: float(repr(math.sinh(x)))), "0\\.\\d+"),
}
