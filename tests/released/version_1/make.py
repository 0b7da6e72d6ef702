"""Writes the checkpoints that are missing: ``python -m tests.released.version_1.make``.

Run it with the first release that writes the new kind of checkpoint.
"""

from contextlib import ExitStack, suppress
from functools import partial
from tempfile import TemporaryDirectory
from unittest.mock import patch

from contractions.engines.sector.kernel import run
from contractions.running.checkpoint import Checkpoint
from tests.contractions.running.stopping import in_style, interrupt, saving_always, sliced
from tests.released.version_1.cases import CASES, HERE


def make(case, directory):
    def zeroed(*shape, allocate=run.aligned_slots):
        slots = allocate(*shape)
        slots[:] = 0
        return slots

    call = partial(case.run, method="path" if case.how in ("path", "sliced") else "sector")
    with ExitStack() as stack:
        stack.enter_context(patch.object(run, "aligned_slots", zeroed))
        stack.enter_context(sliced() if case.how == "sliced" else in_style(case.how))
        if case.stopped == "midway":
            with saving_always(updates=30) as saves, TemporaryDirectory() as scratch:
                call(checkpoint=scratch)
            interrupt(call, directory, after=max(1, (len(saves) - 2) * 3 // 5), updates=30)
            return
        if case.stopped == "at once":
            stack.enter_context(patch.object(Checkpoint, "_due", side_effect=KeyboardInterrupt))
            stack.enter_context(suppress(KeyboardInterrupt))
        call(checkpoint=directory)


if __name__ == "__main__":
    for name, case in CASES.items():
        if not (HERE / name).exists():
            make(case, HERE / name)
