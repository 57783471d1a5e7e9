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
    starting,
    texts,
    year,
)
from lineside.operations.database import database

_AFTERWARDS = {
    "append": appending,
    "texts": texts,
    "year": year,
    "restart": restart,
    "live": live,
    "corrections": corrections,
    "isolation": isolation,
    "partitions": partitions,
}


def run(sizes: list[int], parts: set[str]) -> None:
    if "core" in parts:
        core.measure()
    if "start" in parts:
        starting.measure()
    with database():
        for size in sizes:
            print(f"== {size:,} events", flush=True)
            _at_size(size, sizes, parts)
        for name, part in _AFTERWARDS.items():
            if name in parts:
                part.measure()
        if "files" in parts:
            for size in sizes:
                files.measure(size // 10)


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
