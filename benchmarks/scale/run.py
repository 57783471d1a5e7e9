"""The order of the parts. Those that add other kinds of site come last."""

from benchmarks.scale import (
    appending,
    bulk,
    core,
    corrections,
    files,
    isolation,
    live,
    mix,
    pages,
    partitions,
    restart,
    year,
)
from lineside.operations.database import database


def run(sizes: list[int], parts: set[str]) -> None:
    if "core" in parts:
        core.measure()
    with database():
        for size in sizes:
            print(f"== {size:,} events", flush=True)
            _at_size(size, sizes, parts)
        if "append" in parts:
            appending.measure()
        if "year" in parts:
            year.measure()
        if "restart" in parts:
            restart.measure()
        if "live" in parts:
            live.measure()
        if "corrections" in parts:
            corrections.measure()
        if "isolation" in parts:
            isolation.measure()
        if "partitions" in parts:
            partitions.measure()
        if "files" in parts:
            for size in sizes:
                files.measure(size)


def _at_size(size: int, sizes: list[int], parts: set[str]) -> None:
    if "load" in parts:
        mix.grow_to(size, final_size=sizes[-1])
        mix.derive()
    if "bulk" in parts:
        bulk.measure()
    if "pages" in parts:
        pages.measure()
    if "workers" in parts and size == sizes[0]:
        bulk.measure_workers()
