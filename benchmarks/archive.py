"""Times archiving a relay station's log in which nothing repeats, and measures the space."""

import argparse
import os
import random
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from pathlib import Path
from typing import Any

import django

START = datetime(2020, 1, 1, tzinfo=UTC)
SECTIONS = [f"T{number}" for number in range(40)]


def reports(chance: random.Random) -> Iterator[tuple[str, str | None, dict[str, Any]]]:
    """Contacts of track relays, with a reading, a heartbeat or a fault now and then."""
    while True:
        section, luck = chance.choice(SECTIONS), chance.random()
        yield "contact.changed", f"{section}R", {"state": "down"}
        yield "contact.changed", f"{section}R", {"state": "up"}
        if luck < 0.3:
            value = round(chance.gauss(1.5, 0.05), 4)
            yield "measurement.taken", f"L{section}", {"quantity": "lamp_current", "value": value}
        elif luck < 0.4:
            yield "source.heartbeat", None, {"interval_s": 3600}
        elif luck < 0.41:
            fault = {"code": "lamp_failed", "ref": chance.randbytes(4).hex()}
            yield "fault.raised", f"L{section}", fault | {"severity": "fault"}
            yield "fault.cleared", f"L{section}", fault


def measure(events: int, folder: Path) -> None:
    from benchmarks.scale.tools import measured, seconds, show
    from history.correcting import wiring_correction
    from history.deriving import catch_up
    from history.wiring import SiteWiring, WiredElement
    from journal.append import append
    from journal.archive.reading import files_of
    from journal.bulk import chunks, execute
    from journal.events import NewEvent
    from journal.sites import ensure_site

    def sizes() -> str:
        [(moved, whole)] = execute(
            "SELECT sum(pg_total_relation_size(oid)) FILTER (WHERE relname = ANY(%s)),"
            " sum(pg_total_relation_size(oid)) FROM pg_class"
            " WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace",
            [["journal_event", "history_overlay", "search_saying"]],
        )
        return (
            f"{moved / events:.0f} in events and search, {(whole - moved) / events:.0f} in the rest"
        )

    def run(what: str, *arguments: str) -> None:
        cost = measured(*arguments)
        show(what, f"{cost.seconds:.1f} s, {cost.peak_mb:.0f} MB")

    def log() -> Iterator[NewEvent]:
        chance, at = random.Random(1), START
        for seq, (type, element, data) in zip(count(), reports(chance), strict=False):
            at += timedelta(milliseconds=chance.randrange(2_500, 40_000))
            # Random ids are the worst case: a sender's counter takes next to no space.
            fields = {"source": "hut", "id": chance.randbytes(16).hex(), "seq": seq}
            yield NewEvent(time=at, type=type, element=element, data=data, **fields)

    site = ensure_site("relays", "UTC")
    wired = {e: WiredElement(kind="section", states={"clear": f"{e}R"}) for e in SECTIONS}
    append(site, [wiring_correction(site, SiteWiring(elements=wired), actor="a", reason="b")])
    for some in chunks(islice(log(), events), 1_000):
        append(site, some)
    catch_up(site)
    execute("ANALYZE")
    show("bytes an event in the database", sizes())
    run("archive", "archive", "--before", "2100-01-01", "--to", str(folder))
    show("bytes an event in the database afterwards", sizes())
    files = list(files_of(site))
    removed = sum(file.removed for file in files)
    show("events that left the database", f"{removed:,} of {events:,}")
    recorded, derived = (sum(getattr(e, name) for e in files) for name in ("size", "derived_size"))
    show(
        "bytes an archived event", f"{recorded / removed:.1f}, and {derived / removed:.1f} derived"
    )
    run("verify", "verify")
    again = list(islice(log(), 500, 1_500))
    show("sending 1,000 archived events again", f"{seconds(append, site, again):.2f} s")
    day = f"{START:%Y-%m-%d}"
    run("bringing one file back", "archive", "--bring-back", day, day)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.archive", description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="lineside-bench-") as scratch:
        for variable in ("DATABASE_URL", "REDIS_URL", "LINESIDE_S3_URL", "LINESIDE_SEAL_FOLDER"):
            os.environ.pop(variable, None)
        os.environ["LINESIDE_HOME"] = f"{scratch}/home"
        os.environ["DJANGO_SETTINGS_MODULE"] = "lineside.settings"
        django.setup()
        from lineside.operations.database import database

        with database():
            measure(options.events, Path(scratch, "archive"))


if __name__ == "__main__":
    main()
