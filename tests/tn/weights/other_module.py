"""A user's helpers, in a module of their own."""

import math

GAMMA = 0.7


def bracket(x):
    return (math.exp(x) - math.exp(-x)) / 2


def shifted(x):
    return bracket(x + GAMMA)
