"""Runs `lineside ingest` in this process, on files written for the test."""

from io import StringIO
from itertools import count
from typing import NamedTuple

from django.core.management import call_command

from journal import stream
from journal.models import Site
from journal.times import format_instant
from journal.withdrawals import is_withdrawn, withdrawals

_numbers = count(1)


class Output(NamedTuple):
    out: str
    err: str


def ingest(*arguments, site="lipa"):
    out, err = StringIO(), StringIO()
    call_command("ingest", *map(str, arguments), "--site", site, stdout=out, stderr=err)
    return Output(out.getvalue(), err.getvalue())


def log(folder, content, encoding="utf-8"):
    path = folder / f"log-{next(_numbers)}"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def maps(**columns):
    return [f"--map={field}={column}" for field, column in columns.items()]


def stored(code="lipa"):
    """The events that stand, without Lineside's own notices."""
    site = Site.objects.get(code=code)
    withdrawn = withdrawals(site)
    return [
        event
        for event in stream.read_all(site)
        if event.source != "lineside" and not is_withdrawn(event.source, event.position, withdrawn)
    ]


def story(code="lipa"):
    """Each event as "08:15 raised 1 stuck", in UTC."""
    return [
        " ".join(
            [
                format_instant(event.time)[11:16],
                event.type.removeprefix("fault."),
                event.element,
                event.data.get("code") or event.data["state"],
            ]
        )
        for event in stored(code)
    ]
