"""The options of a contraction, once they are validated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from contractions.running.cluster import Worker
from tn.lattice.net import Net
from tn.numbers import Kind, Precision
from tn.numbers.accuracy import starting_bits


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    optimize: Any = None
    precision: Precision = None
    memory_limit: int | None = None
    max_bond: int | None = None
    seed: int = 0
    # False once it is known that a route which needs balls does not suit the true weights.
    true_weights_suit: bool = True
    # Those of a Dask cluster, which can share a state that fits in none of them.
    workers: tuple[Worker, ...] = ()
    # How long an engine may search for a route. None leaves that to the engine.
    search_seconds: float | None = None

    @property
    def digits(self) -> int | None:
        return self.precision if isinstance(self.precision, int) else None

    @property
    def bits(self) -> int:
        """The working precision that is planned for, or 0 if the numbers have none."""
        return starting_bits(self.digits) if self.digits else 0

    @property
    def kind(self) -> Kind | None:
        return "ball" if isinstance(self.precision, int) else self.precision

    def checks(self, grid: Net) -> bool:
        """Whether the result is a double whose error the default checks."""
        return self.precision is None and grid.numbers.in_doubles
