"""Work that reads whole journals, spread over the processor's cores: sites are independent."""

import gc
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from ctypes import Array, c_int64
from typing import TypeVar

from django.db import connections

from history.deriving import AFRESH_BATCH_SIZE
from journal import stream
from journal.bulk import Progress
from journal.models import Site
from lineside.command import progress_bar
from lineside.operations.processes import process_pool, usable_cores

T = TypeVar("T")
Work = Callable[[Site, Progress], T]

# Fewer events are done before more processes would pay.
FEWEST_EVENTS_TO_SHARE = 50_000
# Each takes a database connection, and the rest of the installation needs some too.
_MOST_PROCESSES = 8
_REDRAW_S = 0.2

# How far each site has got, in memory that the workers inherit and the parent reads.
_positions: "Array[c_int64]"


def for_each_site(work: Work[T], sites: Sequence[Site], description: str) -> list[T]:
    """What `work` returns for each site, in their order. The first error stops all of it."""
    sizes = [stream.head(site).position for site in sites]
    processes = min(len(sites), usable_cores(), _MOST_PROCESSES)
    with _rare_collections():
        if processes > 1 and sum(sizes) >= FEWEST_EVENTS_TO_SHARE:
            return _in_processes(work, sites, sizes, processes, description)
        results = []
        for site in sites:
            with progress_bar(f"{description} {site.code}") as progress:
                results.append(work(site, progress))
        return results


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
    global _positions
    _positions = multiprocessing.RawArray(c_int64, len(sites))
    with process_pool(processes) as pool:
        # The longest first, or it might run on alone at the end.
        order = sorted(range(len(sites)), key=lambda index: -sizes[index])
        jobs = {index: pool.submit(_run, work, sites[index], index) for index in order}
        with progress_bar(f"{description} {len(sites)} sites") as progress:
            unfinished = set(jobs.values())
            while unfinished:
                finished, unfinished = wait(unfinished, _REDRAW_S)
                for job in finished:
                    job.result()
                progress(sum(_positions), sum(sizes))
    return [jobs[index].result() for index in range(len(sites))]


def _run(work: Work[T], site: Site, index: int) -> T:
    def note(position: int, _last: int) -> None:
        _positions[index] = position

    try:
        return work(site, note)
    finally:
        connections.close_all()
