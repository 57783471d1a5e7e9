"""The worker role: a process for each queue, so that no kind of work can hold up another."""

import gc
import multiprocessing
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from celery import signals
from celery.exceptions import SecurityWarning
from django.conf import settings
from django.db import connections

from journal import wakeup
from journal.waiting import LOCK_TIMEOUT_S
from lineside.celery import DERIVING, THREADS, app
from lineside.operations.processes import end_with_parent

_RESTART_PAUSE_S = 1
_STOP_PATIENCE_S = 8


def run_worker(pulse: Callable[[], None]) -> None:
    settings.DATABASES["default"]["LOCK_TIMEOUT_S"] = LOCK_TIMEOUT_S
    # Celery's long warning about root would bury the address and password of a first start.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    if sys.platform != "linux":
        # Elsewhere, system libraries may crash in a forked process.
        return _consume(list(THREADS), pulse)
    # What is loaded before the fork is loaded once, and its memory is shared.
    app.loader.import_default_modules()
    connections.close_all()
    gc.freeze()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    consumers: dict[str, BaseProcess] = {}
    try:
        while True:
            for queue in THREADS:
                if queue not in consumers or not consumers[queue].is_alive():
                    consumers[queue] = _fork(queue, pulse)
            wait([each.sentinel for each in consumers.values()])
            time.sleep(_RESTART_PAUSE_S)
    finally:
        _stop(list(consumers.values()))


def _fork(queue: str, pulse: Callable[[], None]) -> BaseProcess:
    def run() -> None:
        end_with_parent()
        _consume([queue], pulse)

    process = multiprocessing.get_context("fork").Process(target=run, name=queue)
    process.start()
    return process


def _consume(queues: Sequence[str], pulse: Callable[[], None]) -> None:
    if DERIVING in queues:
        signals.worker_ready.connect(
            lambda sender, **_: sender.timer.call_repeatedly(5, pulse), weak=False
        )
    wakeup.enable()
    pool = ["--pool", "threads", "--concurrency", str(sum(THREADS[each] for each in queues))]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", "--queues", ",".join(queues), *pool, *alone])


def _stop(consumers: Sequence[BaseProcess]) -> None:
    for each in consumers:
        each.terminate()
    deadline = time.monotonic() + _STOP_PATIENCE_S
    for each in consumers:
        each.join(max(0, deadline - time.monotonic()))
        each.kill()
        each.join()
