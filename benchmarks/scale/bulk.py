"""Storage, and work that reads the whole journal."""

import subprocess
import time
from contextlib import ExitStack

from django.db import connection

from benchmarks.scale import mix
from benchmarks.scale.tools import COMMAND, process, seconds, show
from history.deriving import lag
from journal.models import Checkpoint


def measure() -> None:
    events = mix.stored_events()
    taken_s = seconds(subprocess.check_output, [*COMMAND, "verify"])
    show("lineside verify", f"{events / taken_s:,.0f} events/s")
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_table_size('journal_event'), pg_indexes_size('journal_event'),"
            " pg_database_size(current_database())"
        )
        table, indexes, whole = (size / events for size in cursor.fetchone())
    parts = f"{table:.0f} + {indexes:.0f} of indexes; {whole:.0f} with all derived tables"
    show("storage", f"{table + indexes:.0f} bytes an event ({parts})")


def measure_workers() -> None:
    """How fast Celery workers derive everything afresh, their start included."""
    for workers in (1, 2):
        Checkpoint.objects.update(position=0, basis="")
        started = time.perf_counter()
        with ExitStack() as running:
            for role in ["worker"] * workers + ["beat"]:
                running.enter_context(process("up", "--role", role))
            while any(map(lag, mix.sites())):
                time.sleep(0.5)
            taken_s = time.perf_counter() - started
        show(f"catching up, workers: {workers}", f"{mix.stored_events() / taken_s:,.0f} events/s")
