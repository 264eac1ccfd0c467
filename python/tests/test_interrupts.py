"""Threads, progress, Ctrl-C and forks."""

import fcntl
import os
import signal
import threading

import pytest

import conserva
from conserva import _monitor


def interrupt_when(monkeypatch, is_due):
    """Sends Ctrl-C from a Python thread, which can run only if the work has released the GIL."""
    tick, sent = _monitor.Monitor.tick, []

    def tick_and_send(monitor, done, total):
        tick(monitor, done, total)
        if is_due(monitor, done) and not sent:
            sent.append(threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)))
            sent[0].start()

    monkeypatch.setattr(_monitor, "QUIET_SECONDS", 0)
    monkeypatch.setattr(_monitor.Monitor, "tick", tick_and_send)


def test_ctrl_c_leaves_a_state_that_goes_on(heat, monkeypatch, capsys):
    changes = {"steps": 10**12, "kappa": 1e-6}
    interrupt_when(monkeypatch, lambda _, done: done > 0)
    with pytest.raises(KeyboardInterrupt) as caught:
        conserva.run(heat, changes)
    assert "/1000000000000" in capsys.readouterr().err
    stepper, unbroken = caught.value.stepper, conserva.Stepper(heat, changes)
    assert stepper.steps > 0
    unbroken.step(stepper.steps + 3)
    stepper.step(3)
    assert stepper.result().to_xarray().identical(unbroken.result().to_xarray())
    assert stepper.laws == unbroken.laws


def test_ctrl_c_ends_a_wait_for_the_prover(heat, monkeypatch):
    monkeypatch.setenv("CONSERVA_CACHE", "off")
    assert heat["scheme"].check()
    interrupt_when(monkeypatch, lambda monitor, _: monitor._title == "Proving")
    with open("/tmp/conserva-symbolica.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(KeyboardInterrupt):
            heat["scheme"].check()
    assert heat["scheme"].check()["mass"].verdict == "proved"


def test_threads_share_a_stepper(heat):
    stepper = conserva.Stepper(heat, prove=False)
    threads = [threading.Thread(target=stepper.step, args=(25,)) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert list(stepper.fields["u"]) == list(conserva.run(heat, {"steps": 100}, prove=False).fields["u"])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_gets_an_error_and_no_deadlock(heat):
    stepper = conserva.Stepper(heat, prove=False)
    child = os.fork()
    if child == 0:
        try:
            stepper.step()
        except conserva.ConservaError:
            os._exit(conserva.run(heat, prove=False).steps)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 10


def test_a_signal_handler_that_reads_the_running_stepper_gets_an_error(heat):
    stepper = conserva.Stepper(heat, prove=False, progress=False)
    before = signal.signal(signal.SIGALRM, lambda *_: stepper.time)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(conserva.ConservaError, match="signal handler"):
            stepper.step(10**15)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert stepper.time == stepper.steps * 0.25
