"""Reads events in Lineside's own format, as `simulate` and `export` write them."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from journal.errors import InvalidEventError
from journal.events import parse_event
from journal.validation import validate
from loggers.files.cells import as_word, clean
from loggers.files.complaints import translated
from loggers.files.context import ReadContext
from loggers.files.formats.records import JsonTable
from loggers.files.formats.table import LogTable
from loggers.files.staging import StagedEvent


def is_native(table: LogTable) -> bool:
    return isinstance(table, JsonTable) and any(
        {"type", "time"} <= record.members.keys()
        and len({"source", "id", "data"} & record.members.keys()) >= 2
        for record in table.head
    )


def native_events(table: LogTable, context: ReadContext) -> Iterator[StagedEvent]:
    assert isinstance(table, JsonTable)
    summary = context.summary
    summary.notes.append(f"{context.name}: {table.description}; " + _("Lineside's own events"))
    for line, members, problem in table.records():
        summary.rows += 1
        if summary.rows % 2048 == 0:
            context.report_progress(table.share_read())
        try:
            if problem:
                raise InvalidEventError("event", problem)
            # An export is taken as it stands, so that it matches the journal that it came from.
            event = parse_event(members if "hash" in members else _composed(members))
            data_json = validate(event)
        except InvalidEventError as error:
            summary.refuse(context.place(line), problem or _explained(error))
            continue
        if event.type == "layout.loaded" and isinstance(layout := event.data.get("layout"), dict):
            summary.layout_timezone = str(layout.get("timezone", ""))
        site = as_word(clean(members.get("site"))).encode(errors="replace").decode()
        yield StagedEvent(
            *(line, event.source, event.id, event.time, event.type, event.element),
            *(event.actor, event.seq, event.cause, data_json),
            native=True,
            site=site or None,
        )


def _composed(value: Any, depth: int = 0) -> Any:
    """The value with its text in NFC, since macOS stores accents apart from their letters."""
    if isinstance(value, dict) and depth < 2:
        return {key: _composed(each, depth + 1) for key, each in value.items()}
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _explained(error: InvalidEventError) -> str:
    if "surrogate" in error.problem:
        problem = _("has a byte that is not valid text: name the encoding with --encoding")
        return f"{error.field}: {problem}"
    return f"{error.field}: {translated(error.problem)}"
