"""What a stage does to a tile.

The lanes of one *group* have the same charge, and so the same slots. A tensor makes each new slot
as a sum of weights times old ones, and the generations take the two halves of the tile in turn.
In a *taped* program, for the way back, each generation has slots of its own instead.
Slot 0 is always zero. A slot that nothing reaches, or that leads nowhere, is never made.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from contractions.engines.sector.fronts.stages import ChargeStructure
from contractions.engines.sector.kernel.instructions import ADD, COMBINE, SCALE
from tn.numbers import Array


class StageProgram(NamedTuple):
    """A configuration of the edges that enter, or that leave, is named by its flat *code*.

    Attributes
    ----------
    runs : array [group, run, 5]
        The weights are numbered through the entries of the stage's tensors.
    loaded : array [group]
        How many amplitudes enter. They take the slots from 1 on, in the order of their codes.
    stored, bounds
        The (slot, code) of each amplitude that leaves: ``stored[bounds[group]:bounds[group + 1]]``.
    slots, taped_slots
        The room that a tile needs, and that it would need for the taped program.
    """

    runs: Array
    members: Array
    loaded: Array
    stored: Array
    bounds: Array
    slots: int
    taped_slots: int


class TensorStep(NamedTuple):
    """A tensor, as a matrix on some edges of the tile, for each configuration of the *rest*.

    ``sources[rest, state]`` is a place among the old amplitudes, or -1, and ``targets`` has the
    flat places in ``[rest, state]`` of the new ones.
    """

    entries: Array
    groups: Array
    sources: Array
    targets: Array


class Ancestry(NamedTuple):
    """Which amplitudes of a tile each was made from. A *place* numbers those of one generation.

    Attributes
    ----------
    slots
        For the amplitudes that enter, and those after each step: the slot of each place, and of -1.
    leaving : array [group, code]
        The place of each amplitude that leaves, or -1.
    """

    steps: list[TensorStep]
    slots: list[Array]
    leaving: Array


def compile_stage(
    structure: ChargeStructure,
    tensors: Sequence[int],
    edges: tuple[list[int], list[int]],
    allowed: tuple[Array, Array],
    taped: bool,
) -> tuple[StageProgram, Ancestry]:
    """``edges`` enter and leave the stage, and each of the two has ``allowed[group, code]``."""
    sizes, (entering, leaving) = structure.wiring.sizes, allowed
    # An amplitude's key is its group, followed by the states of the tile's edges as digits.
    local, keys, steps, first_entry = list(edges[0]), np.flatnonzero(entering), [], 0
    for tensor in tensors:
        step, local, keys = _step_forwards(structure, tensor, first_entry, local, keys)
        steps.append(step)
        first_entry += len(structure.supports[tensor].allowed)
    groups, codes = np.nonzero(leaving)
    in_local = np.arange(leaving.shape[1]).reshape([sizes[edge] for edge in local])
    in_local = in_local.transpose([*map(local.index, edges[1])]).ravel()
    wanted = groups * len(in_local) + in_local[codes]
    places = keys.searchsorted(wanted)
    places[np.append(keys, -1)[places] != wanted] = -1

    live, needs = _marked(places, len(keys)), list[Array]()
    counts = [entering.sum(), *(len(step.targets) for step in steps)]
    for step, count in zip(steps[::-1], counts[-2::-1], strict=True):
        needed = np.zeros((len(step.sources), step.entries.shape[1]), dtype=bool)
        needed.flat[step.targets[live]] = True
        needs.insert(0, needed)
        live = _marked(step.sources[needed @ (step.entries >= 0).T], count)

    owners = (step.groups[np.nonzero(needed)[0]] for step, needed in zip(steps, needs, strict=True))
    slots, *generations = map(_slots, (np.nonzero(entering)[0], *owners))
    widths = [int(x.max()) for x in (slots, *generations)]
    starts = list(accumulate(widths)) if taped else [max(widths), 0] * len(steps)
    ancestry = Ancestry(steps, [slots], np.full(leaving.shape, -1))
    ancestry.leaving[groups, codes] = places
    runs, members, used = list[Array](), list[Array](), 0
    for k, (step, needed) in enumerate(zip(steps, needs, strict=True)):
        made = np.zeros(needed.shape, dtype=np.uint32)
        made[needed] = generations[k][:-1] + starts[k]
        for state in np.flatnonzero(needed.any(axis=0)).tolist():
            rests = np.flatnonzero(needed[:, state])
            terms = np.flatnonzero(step.entries[:, state] >= 0)
            bounds = step.groups[rests].searchsorted(np.arange(len(entering) + 1))
            operands = slots[step.sources[rests][:, terms]]
            first = COMBINE if len(terms) > 1 else SCALE
            for operation, x, y in (first, 0, first), *((ADD, k, k) for k in range(2, len(terms))):
                run = np.empty((len(entering), 5), dtype=np.int64)
                run[:, :3] = operation, *step.entries[terms[[x, y]], state]
                run[:, 3], run[:, 4] = used + bounds[:-1], used + bounds[1:]
                runs.append(run)
                members.append(np.column_stack([made[rests, state], operands[:, [x, y]]]))
                used += len(rests)
        slots = np.append(made.ravel()[step.targets], np.uint32(0))
        ancestry.slots.append(slots)
    program = StageProgram(
        np.stack(runs, axis=1) if runs else np.zeros((len(entering), 0, 5), dtype=np.int64),
        np.ascontiguousarray(np.concatenate([np.zeros((0, 3), dtype=np.uint32), *members])),
        entering.sum(axis=1),
        np.column_stack([slots[places], codes.astype(np.uint32)]),
        groups.searchsorted(np.arange(len(leaving) + 1)),
        1 + (sum(widths) if taped else 2 * max(widths)),
        1 + sum(widths),
    )
    return program, ancestry


def _step_forwards(
    structure: ChargeStructure, tensor: int, first_entry: int, local: list[int], keys: Array
) -> tuple[TensorStep, list[int], Array]:
    """The step, and the edges and keys of the tile after it."""
    sizes, legs = structure.wiring.sizes, structure.wiring.inputs[tensor]
    old, new = [x for x in local if x in legs], [x for x in legs if x not in local]
    entries = structure.entries(tensor).transpose([*map(legs.index, old + new)])
    entries = np.where(entries < 0, -1, entries + first_entry)
    entries = entries.reshape(-1, width := math.prod(sizes[edge] for edge in new))
    states = np.zeros_like(keys)
    for edge in old:
        stride = math.prod(sizes[x] for x in local[local.index(edge) + 1 :])
        high, low = np.divmod(keys, stride)
        high, digit = np.divmod(high, sizes[edge])
        keys, states = high * stride + low, states * sizes[edge] + digit
    rests, rest = np.unique(keys, return_inverse=True)
    sources = np.full((len(rests), len(entries)), -1)
    sources[rest, states] = np.arange(len(keys))
    targets = np.flatnonzero((sources >= 0) @ (entries >= 0))
    others = [edge for edge in local if edge not in legs]
    groups = rests // math.prod(sizes[edge] for edge in others)
    keys = rests[targets // width] * width + targets % width
    return TensorStep(entries, groups, sources, targets), others + new, keys


def _marked(places: Array, count: int) -> Array:
    """True at these places, of which -1 is none."""
    marks = np.zeros(count + 1, dtype=bool)
    marks[places] = True
    return marks[:-1]


def _slots(groups: Array) -> Array:
    """The slots of amplitudes that are in the order of their groups, and then that of place -1."""
    within = np.arange(len(groups)) - groups.searchsorted(groups)
    return np.append(1 + within, 0).astype(np.uint32)
