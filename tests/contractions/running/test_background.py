import os
import signal
import threading

import pytest

from contractions.running.threads import in_background


def test_values_and_errors_come_back():
    assert in_background(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        in_background(lambda: 1 / 0)


def test_ctrl_c_ends_the_wait_and_not_the_work():
    interrupted, finished = threading.Event(), threading.Event()

    def work():
        os.kill(os.getpid(), signal.SIGINT)
        if interrupted.wait(60):
            finished.set()

    with pytest.raises(KeyboardInterrupt):
        in_background(work)
    interrupted.set()
    assert finished.wait(60)
