import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from flint import ctx

import vertexnet as vn
from contractions.running.executors import IN_FLIGHT_PER_WORKER, Pool
from contractions.running.managed import ManagedRunner
from tests.contractions.running.problems import CALLS, TORUS, XXZ, wall
from tests.contractions.running.stopping import bits, interrupt
from tests.reference import TORUS_ICE
from tn.display.progress import Progress
from tn.numbers.precision import working_precision

ROOT = Path(__file__).parents[3]
ICE = vn.SixVertex(1, 1, 1)
DIVISIBLE = [name for name in CALLS if name.startswith(("primes", "torus", "many", "slices"))]


class Counting(Executor):
    """Passes its work on to another executor."""

    def __init__(self, inner):
        self.inner, self.futures = inner, []

    def submit(self, *call):
        self.futures.append(self.inner.submit(*call))
        return self.futures[-1]


class Backwards(Executor):
    """Does nothing until `work` is called, and then only the newest task."""

    _max_workers = 2

    def __init__(self):
        self.queue, self.futures = [], []

    def submit(self, *call):
        self.futures.append(Future())
        self.queue.append((self.futures[-1], call))
        return self.futures[-1]

    def work(self, fraction=None):
        if self.queue:
            future, (function, *arguments) = self.queue.pop()
            try:
                future.set_result(function(*arguments))
            except ArithmeticError as error:
                future.set_exception(error)


@pytest.fixture
def backwards(monkeypatch):
    executor = Backwards()
    monkeypatch.setattr(Progress, "show", executor.work)
    monkeypatch.setattr("contractions.running.executors._POLL_SECONDS", 0)
    return executor


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


def runner_on(executor):
    return ManagedRunner(Pool(executor), None, Progress("", False))


def reciprocal(item, runner):
    return 1 / item


@pytest.mark.parametrize("name", DIVISIBLE)
def test_the_bits_do_not_depend_on_who_computes_them(name, processes):
    expected, counting = bits(CALLS[name]()), Counting(processes)
    assert bits(CALLS[name](executor=counting)) == expected
    assert len(counting.futures) > 1
    with ThreadPoolExecutor(2) as threads:
        assert bits(CALLS[name](executor=threads)) == expected
        # Unrecognised threads must hand back balls, whose precision the caller holds.
        assert bits(CALLS[name](executor=Counting(threads))) == expected


@pytest.mark.parametrize("name", DIVISIBLE)
def test_the_bits_do_not_depend_on_the_order_of_finishing(name, backwards):
    assert bits(CALLS[name](executor=backwards)) == bits(CALLS[name]())


def test_a_bounded_number_is_in_flight_and_quick_items_travel_together(backwards):
    in_flight, submit = [], backwards.submit
    backwards.submit = lambda *call: in_flight.append(len(backwards.queue) + 1) or submit(*call)
    items = range(1, 5001)
    assert runner_on(backwards).map(reciprocal, iter(items), 5000) == [1 / k for k in items]
    assert max(in_flight) == 2 * IN_FLIGHT_PER_WORKER
    assert len(in_flight) < 500


def test_an_error_is_raised_at_once_and_cancels_the_rest(backwards):
    with pytest.raises(ZeroDivisionError):
        runner_on(backwards).map(reciprocal, range(-5, 95), 100)
    assert [future.cancelled() for future in backwards.futures] == [True] * 5 + [False]


def test_ctrl_c_cancels_the_rest_and_gives_back_the_precision(backwards, monkeypatch):
    before = ctx.prec
    with monkeypatch.context() as patch:
        patch.setattr(Progress, "show", lambda *_: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            vn.contract(ICE, TORUS, "sector", precision=30, executor=backwards)
    assert {future.cancelled() for future in backwards.futures} == {True}
    assert ctx.prec == before
    with ThreadPoolExecutor(1) as other:
        assert int(other.submit(vn.contract, ICE, TORUS, precision=30).result(60)) == TORUS_ICE[3]


STARTED = threading.Event()


def endless_or_failing(endless, runner):
    while endless:
        STARTED.set()
        runner.report(0)
    STARTED.wait()
    raise vn.TooLargeError("from a worker")


def test_running_threads_are_stopped_too():
    # Leaving the pool waits for its threads, so this ends only if the endless task is stopped.
    with ThreadPoolExecutor(2) as threads, pytest.raises(vn.TooLargeError, match="from a worker"):
        runner_on(threads).map(endless_or_failing, [True, False], 2)


def test_threads_serve_a_caller_that_holds_the_precision():
    with ThreadPoolExecutor(2) as threads, working_precision(99):
        result = vn.contract(ICE, TORUS, "sector", executor=Counting(threads))
    assert result.value == TORUS_ICE[3]


def test_compare_spreads_its_contraction(processes):
    counting = Counting(processes)
    assert vn.compare(ICE, TORUS, TORUS_ICE[3], method="sector", executor=counting).ok
    assert counting.futures


def test_a_run_can_be_resumed_with_or_without_an_executor(processes, tmp_path):
    call = CALLS["torus of balls"]
    interrupt(call, tmp_path, after=7)
    interrupt(lambda **options: call(executor=processes, **options), tmp_path, after=2)
    assert bits(call(checkpoint=tmp_path)) == bits(call())


@pytest.mark.parametrize(
    ("executor", "advice"),
    [(4, "ProcessPoolExecutor"), ("dask", "Dask Client"), (ThreadPoolExecutor, "an instance")],
)
def test_what_is_no_executor_is_refused(executor, advice):
    with pytest.raises(vn.InputError, match=f"executor must be.*{advice}"):
        vn.contract(ICE, TORUS, executor=executor)


def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path, monkeypatch):
    lattices = [wall(size) for size in range(2, 8)] + [
        vn.Lattice(k, 3, periodic="both") for k in range(1, 15)
    ]
    model = vn.Model(lambda row, column: XXZ.weights(row, column))
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        with pytest.raises(vn.InputError, match=r"Client\(cluster\)"):
            vn.contract(ICE, TORUS, executor=cluster)
        assert bits(CALLS["torus of balls"](executor=client)) == bits(CALLS["torus of balls"]())
        workers, killed = list(client.run(os.getpid).values()), []
        assert len({os.getpid(), *workers}) == 3

        def kill_once(progress, fraction):
            if 0 < fraction < 1 and not killed:
                os.kill(workers[0], signal.SIGKILL)
                killed.append(fraction)

        with monkeypatch.context() as patch:
            patch.setattr(Progress, "show", kill_once)
            results = vn.contract_many(model, lattices, executor=client)
        assert killed
        client.wait_for_workers(2)
    assert bits(results) == bits(vn.contract_many(model, lattices))


UNASKED = """
import os, random, sys
import numpy.testing  # scipy imports it, and in numpy 2.0 that runs lscpu
import numpy as np
import vertexnet as vn

events = []
STARTS = {"os.fork", "os.forkpty", "os.posix_spawn", "os.system", "os.exec", "subprocess.Popen"}
sys.addaudithook(lambda event, arguments: event in STARTS and events.append((event, arguments)))
import multiprocessing, psutil
multiprocessing.set_start_method("spawn")  # under which even a lock starts a process
states = random.getstate(), np.random.get_state()[1].tolist()
ice = vn.SixVertex(1, 1, 1)
vn.contract(ice, vn.Lattice(4, 4, periodic="both"), "sector", progress=True)
vn.contract(ice, vn.domain_wall(14))
vn.contract_many(ice, [vn.domain_wall(3), vn.domain_wall(4)], "path", precision=20)
assert states == (random.getstate(), np.random.get_state()[1].tolist())
assert not events and not psutil.Process().children(), events
assert "distributed" not in sys.modules
"""


def test_unasked_there_is_no_process_no_file_and_no_global_randomness(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-W", "error", "-c", UNASKED]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.iterdir()) == []
