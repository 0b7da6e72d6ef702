"""Calls from several threads, across a fork, and after the main script has ended."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import pytest
from distributed import Client
from flint import ctx

import vertexnet as vn
from contractions.running.executors import Capacity
from contractions.running.threads import Team, in_background, settle
from tests.contractions.running.problems import TORUS
from tests.contractions.running.test_executors import ICE, Counting, runner_on
from tests.reference import ALTERNATING_SIGN_MATRICES, TORUS_ICE
from tn.numbers.precision import locked_precision, precision_released, working_precision

forks = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def on_a_thread(function):
    """A daemon, so that a deadlock fails a test and does not hang the run."""
    future = Future()
    threading.Thread(target=settle, args=(future, function), daemon=True).start()
    return future


def holds_in_a_fork(claim):
    child = multiprocessing.get_context("fork").Process(target=lambda: os._exit(not claim()))
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


def test_a_caller_in_balls_does_not_starve_the_workers_that_it_waits_for():
    extreme = vn.SixVertex(1e200, 1e-200, 1)
    in_doubles = partial(vn.contract, extreme, TORUS, "sector", precision="double")
    expected = in_doubles().log
    options = {"n_workers": 1, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, dashboard_address=None, set_as_default=False, **options) as client:
        counting = Counting(client.get_executor(pure=False))

        def in_balls():
            with working_precision(200):
                other = on_a_thread(partial(in_doubles, executor=counting))
                while not counting.futures and not other.done():  # so that it is served first
                    with precision_released():
                        time.sleep(0.001)
                blocked = client.submit(vn.contract, ICE, vn.domain_wall(2), precision=20)
                return (
                    vn.contract(ICE, TORUS, "sector", precision=30, executor=client),
                    other,
                    blocked,
                )

        balls, other, blocked = on_a_thread(in_balls).result(60)
        assert (int(balls), other.result(60).log) == (TORUS_ICE[3], expected)
        assert blocked.exception(60) is None
        assert Capacity(counting.inner).workers([]) == 1


def test_a_released_precision_is_the_users_own_and_then_comes_back():
    before = ctx.prec
    with working_precision(100), working_precision(200):
        with precision_released():
            assert (ctx.prec, locked_precision()) == (before, None)
            assert int(on_a_thread(partial(vn.contract, ICE, TORUS, precision=30)).result(60))
        assert locked_precision() == 200
    assert (ctx.prec, locked_precision()) == (before, None)


def test_ctrl_c_waits_until_a_released_precision_is_back():
    before, taken, left = ctx.prec, threading.Event(), []

    def other():
        with working_precision(300):
            taken.set()
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.05)
            left.append(locked_precision())

    def interrupted():
        with working_precision(100), working_precision(200), precision_released():
            on_a_thread(other)
            taken.wait(60)

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert on_a_thread(partial(vn.contract, ICE, vn.domain_wall(2), precision=20)).result(60)
    assert (left, ctx.prec, locked_precision()) == ([300], before, None)


@forks
def test_a_forked_worker_has_the_users_own_precision():
    before = ctx.prec

    def is_as_before():
        return (ctx.prec, locked_precision()) == (before, None)

    with working_precision(300), working_precision(400):
        assert holds_in_a_fork(is_as_before)
        assert on_a_thread(partial(holds_in_a_fork, is_as_before)).result(60)


@forks
def test_a_fork_waits_for_a_compile_that_nobody_else_does():
    compiler, begun = threading.Lock(), threading.Event()

    def compile_slowly():
        with compiler:
            begun.set()
            time.sleep(0.2)

    on_a_thread(partial(in_background, compile_slowly))
    assert begun.wait(60)
    assert holds_in_a_fork(lambda: not in_background(compiler.locked))


def test_work_is_done_where_no_thread_can_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    done = []
    with Team(3) as team:
        team.run([lambda thread: iter([done.append(thread)])] * 5)
    assert (done, in_background(lambda: 3)) == ([0] * 5, 3)


def test_a_team_shares_no_iterator_among_its_threads():
    """Without the GIL, two threads that advance one iterator can get the same item."""
    readers, done, together = set(), [], threading.Barrier(3)

    def piece(number, thread):
        together.wait(60)  # so that every thread takes its share
        done.append((number, thread))
        yield

    class Pieces(list):
        def __iter__(self):
            return map(self.read, range(len(self)))

        def read(self, number):
            readers.add(threading.get_ident())
            return self[number]

    with Team(3) as team:
        team.run(Pieces(partial(piece, number) for number in range(12)))
    numbers, threads = zip(*done, strict=True)
    assert (sorted(numbers), set(threads)) == (list(range(12)), {0, 1, 2})
    assert len(readers) <= 1


LATE = """
import threading
import vertexnet as vn

def late():
    threading.main_thread().join()
    print(vn.contract(vn.SixVertex(1.0, 1, 1), vn.domain_wall(16), "sector").value.real)

threading.Thread(target=late).start()
"""


def test_a_thread_may_outlive_the_main_script():
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", LATE], env=environment, timeout=300)
    assert float(printed) == pytest.approx(ALTERNATING_SIGN_MATRICES[15], rel=1e-13)


ALL_AT_ONCE = threading.Barrier(4 * os.cpu_count())


def meet(item, runner):
    return ALL_AT_ONCE.wait(60)


def test_an_executor_that_does_not_tell_its_size_is_kept_busy():
    count = ALL_AT_ONCE.parties
    with ThreadPoolExecutor(count) as threads:
        places = runner_on(Counting(threads)).map(meet, range(count), count)
    assert sorted(places) == list(range(count))


def test_the_size_of_an_executor_also_shows_in_the_work_that_it_gets_done():
    capacity = Capacity(Counting(None))
    assert capacity.workers([Future()]) == os.cpu_count()
    capacity.note(1e9)
    assert capacity.workers([]) == 1024
