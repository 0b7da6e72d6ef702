"""What an engine sees of executors, progress bars and checkpoints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from contractions.running.cluster import Cluster
from tn.numbers import Array

Item = TypeVar("Item")
Value = TypeVar("Value")
Total = TypeVar("Total")


class Runner:
    """Runs one part of a job. This one computes here and now, shows nothing and saves nothing.

    A part does one of three things: it folds tasks, it has parts of its own, or it is a loop that
    reports its progress and offers its state. It does so once: a second fold or loop needs a
    `part` with another name, under which a checkpoint can tell it from the first.
    """

    @property
    def cluster(self) -> Cluster | None:
        """The executor, if it can hold a state."""
        return None

    def keeping_tasks(self) -> Runner:
        """A runner whose folds stay in this process, since each task needs the whole `cluster`."""
        return self

    def fold(
        self,
        task: Callable[[Item, Runner], Value],
        items: Iterable[Item],
        workloads: int | Sequence[float],
        combine: Callable[[Total, Value], Total],
        total: Total,
    ) -> Total:
        """Combine ``task(item, runner)`` into ``total``, in the order of the items.

        The tasks are independent, and they and their items can be pickled. ``workloads`` is the
        number of items, or how much of the work each one is. A checkpoint may save the total at any
        later time, so it must be what `records.record_of` takes, and not be changed afterwards.
        """
        for item in items:
            total = combine(total, task(item, self))
        return total

    def map(
        self,
        task: Callable[[Item, Runner], Value],
        items: Iterable[Item],
        workloads: int | Sequence[float],
    ) -> list[Value]:
        return self.fold(task, items, workloads, _appended, [])

    def part(self, name: str, start: float, stop: float) -> Runner:
        """The runner of a step that takes this part from one fraction of its work to another."""
        return self

    def stage(self, name: str, caption: str) -> Runner:
        """A `part` that starts its progress afresh, under that caption."""
        return self.part(name, 0, 1)

    def once(self, identity: Callable[[], Any], compute: Callable[[Runner], Value]) -> Value:
        """``compute(runner)``, unless a checkpoint has its value for the same ``identity()``."""
        return compute(self)

    def report(self, fraction: float) -> None:
        """Say how much of this part is done."""

    def offer(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """Let the state of this part be saved, if it is time for that."""

    def restore(self, into: Mapping[str, Array] | None = None) -> Mapping[str, Any] | None:
        """The state that an earlier run of this part saved last, if any.

        An array that is named in ``into`` is read straight into the start of the one given there.
        """
        return None

    def was_begun(self) -> bool:
        """Whether a checkpoint holds some of the work of this part."""
        return False


def _appended(values: list[Value], value: Value) -> list[Value]:
    values.append(value)
    return values


QUIET = Runner()


def saved_count(count: Any, most: int) -> int:
    """How far a restored loop had come. A wrong one would lead the kernel out of its arrays."""
    if count not in range(most + 1):
        raise ValueError(f"the saved step is {count!r}, of {most}")
    return int(count)
