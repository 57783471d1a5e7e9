"""Time and peak memory of each step from a relay logger's file to findings, and of exports."""

import csv
import math
import os
import tempfile
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from django.db import connections

from benchmarks.scale import station
from benchmarks.scale.tools import Cost, measured, seconds, show
from journal.bulk import chunks
from journal.validation import canonical_data

# A workbook of millions of rows is slow to write, and of little use.
_FORMATS = {"jsonl": math.inf, "csv": math.inf, "bundle": math.inf, "xlsx": 1_000_000}
_START = datetime(2020, 1, 1, tzinfo=UTC)


def measure(rows: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        log, wiring = Path(name, "log.csv"), Path(name, "wiring.yaml")
        copy_s = _write_and_copy(log, rows)
        site = f"--site=import-{os.urandom(3).hex()}"
        cost = measured("ingest", str(log), site, "--timezone=UTC", "--rows=relays")
        _show("import", rows, cost, f", {copy_s / cost.seconds:.2f} of bare COPY's speed")
        wiring.write_text(station.wiring_text())
        _show("wiring", rows, measured("wiring", str(wiring), site, "--reason=benchmark"))
        _show("learning", rows, measured("learn", site))
        layout = str(station.LAYOUT_FILE)
        _show(
            "trains and monitor",
            rows,
            measured("layout", "load", layout, site, "--from=2020-01-01", "--reason=benchmark"),
        )
        _show("inference", rows, measured("inference", site, "--on"))
        for format, most_rows in _FORMATS.items():
            if rows <= most_rows:
                cost = measured("export", site, f"--format={format}", f"--output={log}")
                _show(f"export as {format}", rows, cost)


def _write_and_copy(log: Path, rows: int) -> float:
    """Write the file. Returns how long a bare COPY of the same events takes."""
    contacts = (each for each in station.log("file", _START) if each.type == "contact.changed")
    copy_s = 0.0
    with log.open("w") as file, connections["owner"].cursor() as cursor:
        writer = csv.writer(file)
        writer.writerow(["time", "relay", "state"])
        cursor.execute(
            "CREATE TABLE bench_copy (time timestamptz, type text, element text, data text)"
        )

        def bare_copy(events: list) -> None:
            with cursor.cursor.copy("COPY bench_copy FROM STDIN") as copy:
                for each in events:
                    copy.write_row((each.time, each.type, each.element, canonical_data(each.data)))

        for some in chunks(islice(contacts, rows), 10_000):
            writer.writerows(
                (f"{each.time:%Y-%m-%d %H:%M:%S.%f}"[:-3], each.element, each.data["state"])
                for each in some
            )
            copy_s += seconds(bare_copy, some)
        cursor.execute("DROP TABLE bench_copy")
    return copy_s


def _show(what: str, rows: int, cost: Cost, more: str = "") -> None:
    figures = f"{cost.seconds:.1f} s, {rows / cost.seconds:,.0f} rows/s, {cost.peak_mb:.0f} MB"
    show(f"{what}, {rows:,} rows", figures + more)
