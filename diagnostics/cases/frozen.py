"""Freezes what is known of a period into one stored ZIP file, and reads it back.

The findings are kept in words, in every language, so that neither a correction nor a new version
of Lineside changes what the case says was known.
"""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from io import BytesIO
from typing import Any

import msgspec
import yaml
from django.conf import settings
from django.db import connection, transaction
from django.db.models import Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from diagnostics.cases import record
from diagnostics.cases.findings import Findings, Subject, findings_of
from diagnostics.cases.record import Period
from diagnostics.chart.channels import contacts_behind
from exports.bundle.attachments import Scope, attachments
from exports.bundle.disclosure import disclosures
from history.archive.reading import files_between
from history.archive.returning import bring_back
from history.deriving import catch_up, lag
from history.events import History, history_of
from history.layouts import layout_of
from history.models import HistoryEvent
from journal import files, times
from journal.bulk import execute
from journal.errors import InputError
from journal.events import DESK_SOURCE
from journal.models import Checkpoint, Site
from journal.stream import BATCH_SIZE

MOST_EVENTS = 20_000

_FINDINGS, _EVENTS = "findings.json", "history.jsonl"


class FrozenEvent(msgspec.Struct, frozen=True):
    """An event as the history had it. `part` is not 0 if the wiring derived it."""

    time: datetime
    position: int
    part: int
    source: str
    type: str
    element: str | None
    actor: str | None
    recorded_time: datetime
    data: dict[str, Any]


class Snapshot(msgspec.Struct, frozen=True, kw_only=True):
    format: int = 1
    site: str
    subject: Subject
    frozen_at: datetime
    frozen_by: str
    # The end of the journal at that moment.
    position: int
    # False if the period has too many events, so that only those of the elements are kept.
    is_whole: bool
    # True if Lineside had yet to work through some events or a correction.
    was_behind: bool
    findings: dict[str, Findings]


@dataclass(frozen=True)
class Frozen:
    snapshot: Snapshot
    events: list[FrozenEvent]
    archive: zipfile.ZipFile

    @property
    def findings(self) -> Findings:
        """In the reader's language."""
        by_language = self.snapshot.findings
        return by_language.get(translation.get_language() or "") or by_language["en"]

    def members(self) -> Iterator[tuple[str, bytes]]:
        return ((name, self.archive.read(name)) for name in self.archive.namelist())


def freeze(site: Site, subject: Subject, *, actor: str) -> Period:
    """Store what is known of a period now. Raises InputError."""
    subject = msgspec.structs.replace(subject, end=min(subject.end, times.now()))
    if subject.end <= subject.start:
        raise InputError(_("The period must have begun, and must end after it starts."))
    bring_back(site, files_between(site, subject.start, subject.end))
    if lag(site) <= BATCH_SIZE:
        catch_up(site, wait=False, only_new=True)
    is_outermost, content = not connection.in_atomic_block, BytesIO()
    with transaction.atomic(), zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        if is_outermost:
            execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        for name, member in _members(history_of(site), subject, actor):
            archive.writestr(name, member)
    period = Period(site.code, subject.start, subject.end, sha256(content.getvalue()).hexdigest())
    files.save(_stored_name(period), content.getvalue())
    return period


def thaw(period: Period) -> Frozen | None:
    """A period's frozen record. None if the file is missing, or has been changed."""
    try:
        content = files.read(_stored_name(period))
    except FileNotFoundError:
        return None
    if sha256(content).hexdigest() != period.sha256:
        return None
    archive = zipfile.ZipFile(BytesIO(content))
    snapshot = msgspec.json.decode(archive.read(_FINDINGS), type=Snapshot)
    events = msgspec.json.Decoder(FrozenEvent).decode_lines(archive.read(_EVENTS))
    # Rights are checked for the site that the event names.
    return Frozen(snapshot, events, archive) if snapshot.site == period.site else None


def chosen_events(site: Site, subject: Subject, *, is_whole: bool) -> Q:
    """A period's events: all, or those of the elements and of the contacts behind them."""
    # A case would otherwise hold parts of other cases.
    found = Q(time__range=(subject.start, subject.end)) & ~Q(
        source=DESK_SOURCE, type__in=record.TYPES
    )
    if is_whole:
        return found
    contacts = [each for name in subject.elements for each in contacts_behind(site, name)]
    return found & Q(element__in=[*subject.elements, *contacts])


def events_of(history: History, subject: Subject, *, is_whole: bool) -> QuerySet[HistoryEvent]:
    return history.events().filter(chosen_events(history.site, subject, is_whole=is_whole))


def read_events(events: QuerySet[HistoryEvent]) -> list[FrozenEvent]:
    """Up to one more than a period may hold, in the order of the history."""
    columns = (*FrozenEvent.__struct_fields__[:-1], "data_json")
    rows = events.order_by("time", "seq", "id", "part").values_list(*columns)[: MOST_EVENTS + 1]
    return [FrozenEvent(*(*row[:-1], msgspec.json.decode(row[-1]))) for row in rows]


def sources_in(events: list[FrozenEvent]) -> list[str]:
    return sorted({each.source for each in events} - {DESK_SOURCE})


def _stored_name(period: Period) -> str:
    # Apart from attachments, so that nothing that was uploaded can be read as a frozen record.
    return f"{files.LASTING}/cases/{period.sha256}"


def _members(history: History, subject: Subject, actor: str) -> Iterator[tuple[str, bytes]]:
    site = history.site
    is_whole = not events_of(history, subject, is_whole=True)[MOST_EVENTS:].exists()
    chosen = events_of(history, subject, is_whole=is_whole)
    events = read_events(chosen)
    if len(events) > MOST_EVENTS or not (is_whole or subject.elements):
        raise InputError(
            _(
                "This period has over 20,000 events. Shorten it, or name the few elements that"
                " matter."
            )
        )
    findings = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            findings[language] = findings_of(history, subject, sources_in(events), drawn=True)
    is_correcting = Checkpoint.objects.filter(site=site).exclude(pending="").exists()
    unread = chosen.filter(position__gt=history.derived).exists()
    snapshot = Snapshot(
        site=site.code,
        subject=subject,
        frozen_at=times.now(),
        frozen_by=actor,
        position=history.stored,
        is_whole=is_whole,
        was_behind=is_correcting
        or unread
        or any(e.position > history.derived for e in history.corrections.made),
        findings=findings,
    )
    yield _FINDINGS, _readable(snapshot)
    yield _EVENTS, msgspec.json.Encoder().encode_lines(events)
    yield from _wirings(history, subject)
    if is_whole:
        corrections = disclosures(site, history.stored, subject.start, subject.end)
        yield from attachments(Scope(site, subject.start, subject.end, chosen, True, corrections))
    else:
        yield from _layouts(history, subject)


def _wirings(history: History, subject: Subject) -> Iterator[tuple[str, bytes]]:
    periods = history.corrections.wirings.periods
    in_force = [
        each for start, end, each in periods if start <= subject.end and subject.start < end
    ]
    for index, loaded in enumerate(in_force):
        text = yaml.safe_dump(
            msgspec.to_builtins(loaded.wiring), allow_unicode=True, sort_keys=False
        )
        yield f"wiring-{index + 1}.yaml" if index else "wiring.yaml", text.encode()


def _layouts(history: History, subject: Subject) -> Iterator[tuple[str, bytes]]:
    periods = history.corrections.layouts.periods
    in_force = [
        each for start, end, each in periods if start <= subject.end and subject.start < end
    ]
    for index, layout in enumerate(filter(None, map(layout_of, in_force))):
        yield (
            f"layout-{index + 1}.json" if index else "layout.json",
            _readable(layout.to_document()),
        )


def _readable(document: object) -> bytes:
    # Django's safe strings are not of the exact type that the encoder knows.
    encoded = msgspec.json.encode(document, enc_hook=lambda text: str(text).encode().decode())
    return msgspec.json.format(encoded, indent=1) + b"\n"
