"""Forked worker processes that end with their parent, for work that needs all the cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from django.db import connections

from lineside.operations.embedded.server import ServiceError


def usable_cores() -> int:
    # Elsewhere, system libraries may crash in a forked process.
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


@contextmanager
def process_pool(processes: int) -> Iterator[Executor]:
    """The first error, or Ctrl-C, ends every worker. Their open transactions roll back."""
    # A connection cannot be shared: each process opens its own.
    connections.close_all()
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(processes, context, _start_worker) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise ServiceError("one of the processes was killed: has memory run out?") from None
        except BaseException:
            for worker in context.active_children():
                worker.kill()
            raise


def _start_worker() -> None:
    # Ctrl-C reaches every process of the terminal, and is for the parent to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with_parent()


def end_with_parent() -> None:
    """In a forked process: exit when the parent has gone, as after kill -9."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
