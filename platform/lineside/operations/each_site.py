"""Work that reads whole journals, spread over the processor's cores: sites are independent."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from ctypes import Array, c_int64
from typing import TypeVar

from django.db import connections

from history.deriving import AFRESH_BATCH_SIZE
from journal import stream
from journal.bulk import Progress
from journal.models import Site
from lineside.command import progress_bar
from lineside.operations.embedded.server import ServiceError

T = TypeVar("T")
Work = Callable[[Site, Progress], T]

# Fewer events are done before more processes would pay.
FEWEST_EVENTS_TO_SHARE = 50_000
# Each takes a database connection, and the rest of the installation needs some too.
_MOST_PROCESSES = 8
_REDRAW_S = 0.2

# In a worker: how far each site has got, in memory that the parent reads.
_positions: "Array[c_int64]"


def for_each_site(work: Work[T], sites: Sequence[Site], description: str) -> list[T]:
    """What `work` returns for each site, in their order. The first error stops all of it."""
    sizes = [stream.head(site).position for site in sites]
    processes = min(len(sites), _cores(), _MOST_PROCESSES)
    with _rare_collections():
        if processes > 1 and sum(sizes) >= FEWEST_EVENTS_TO_SHARE:
            return _in_processes(work, sites, sizes, processes, description)
        results = []
        for site in sites:
            with progress_bar(f"{description} {site.code}") as progress:
                results.append(work(site, progress))
        return results


def _cores() -> int:
    # Elsewhere, system libraries may crash in a forked process.
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


@contextmanager
def _rare_collections() -> Iterator[None]:
    """By default every batch of events sets off searches for cycles: a fifth of all the work."""
    usual = gc.get_threshold()
    gc.set_threshold(10 * AFRESH_BATCH_SIZE)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _in_processes(
    work: Work[T], sites: Sequence[Site], sizes: list[int], processes: int, description: str
) -> list[T]:
    # A connection cannot be shared: each process opens its own.
    connections.close_all()
    context = multiprocessing.get_context("fork")
    positions = context.RawArray(c_int64, len(sites))
    with ProcessPoolExecutor(processes, context, _start_worker, (positions,)) as pool:
        try:
            # The longest first, or it might run on alone at the end.
            order = sorted(range(len(sites)), key=lambda index: -sizes[index])
            jobs = {index: pool.submit(_run, work, sites[index], index) for index in order}
            with progress_bar(f"{description} {len(sites)} sites") as progress:
                unfinished = set(jobs.values())
                while unfinished:
                    finished, unfinished = wait(unfinished, _REDRAW_S)
                    for job in finished:
                        job.result()
                    progress(sum(positions), sum(sizes))
        except BrokenProcessPool:
            raise ServiceError("one of the processes was killed: has memory run out?") from None
        except BaseException:
            # Their open transactions roll back.
            for worker in context.active_children():
                worker.kill()
            raise
    return [jobs[index].result() for index in range(len(sites))]


def _start_worker(positions: "Array[c_int64]") -> None:
    global _positions
    _positions = positions
    # Ctrl-C reaches every process of the terminal, and is for the parent to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(work: Work[T], site: Site, index: int) -> T:
    def note(position: int, _last: int) -> None:
        _positions[index] = position

    try:
        return work(site, note)
    finally:
        connections.close_all()
