"""What to say when no route fits."""

from __future__ import annotations

from contractions.engines.registry import ENGINES, engines_for
from contractions.engines.settings import Settings
from tn.lattice.net import Net
from tn.limits.memory import require_memory


def require_fit(grid: Net, settings: Settings, peak_bytes: int, name: str) -> None:
    """Refuse the smallest route, which is called ``name``, with the alternatives that apply."""
    geometry, limit, tried = grid.geometry, settings.memory_limit, engines_for(settings.method)
    others = (x for x in ENGINES if x not in tried and x.objection(grid) is None)
    options = ["more memory" if limit is None else "a larger memory_limit"]
    options += filter(None, (engine.alternative(grid, settings) for engine in others))
    advice = list(filter(None, (engine.shortfall(grid, settings) for engine in tried)))
    if not grid.numbers.numeric and grid.numbers.entry_bytes(grid.groups, 0).growth:
        advice.insert(0, "its polynomials can have too many terms: give some variables values")
    advice.append(f"use {', '.join(options)}, or a smaller lattice")
    subject = f"contracting this {geometry.title} ({name})"
    require_memory(peak_bytes, limit, subject, "; ".join(advice))
