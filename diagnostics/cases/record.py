"""Cases as the journal holds them. All of a case's events are on the site where it was opened.

They are few, so they are read from the history each time, and no table is derived from them.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any

import msgspec
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from diagnostics.recording import checked_text
from history.corrections import Instant
from history.events import events_among, histories_of, recorded_events
from history.models import HistoryEvent
from journal import audit, times
from journal.append import append
from journal.attachments import Attachment
from journal.errors import InputError
from journal.events import DESK_SOURCE
from journal.expressions import DataText
from journal.locks import wait_for_lock
from journal.models import Site

OPENED, CLOSED, REOPENED = "case.opened", "case.closed", "case.reopened"
PERIOD_ADDED, NOTED, FILE_ATTACHED = "case.period_added", "case.noted", "case.file_attached"
TYPES = (OPENED, PERIOD_ADDED, NOTED, FILE_ATTACHED, CLOSED, REOPENED)

LONGEST_TITLE = 200


class Period(msgspec.Struct, frozen=True):
    """A frozen period. What it holds is in a file, which only those who may see its site get."""

    site: str
    start: Instant = msgspec.field(name="from")
    end: Instant = msgspec.field(name="to")
    sha256: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class CaseData(msgspec.Struct, frozen=True, omit_defaults=True):
    """The data of any of a case's events."""

    case: Annotated[int, msgspec.Meta(ge=1, le=10**9)]
    title: str = ""
    note: str = ""
    period: Period | None = None
    file: Attachment | None = None


@dataclass(frozen=True)
class Entry:
    type: str
    position: int
    time: datetime
    actor: str
    data: CaseData


@dataclass
class Case:
    site: Site
    # The first is its opening.
    entries: list[Entry] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.label}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("cases:case", args=[self.site.code, self.number])

    @property
    def opening(self) -> Entry:
        return self.entries[0]

    @property
    def number(self) -> int:
        return self.opening.data.case

    @property
    def label(self) -> str:
        return f"{self.site.code}-{self.number}"

    @property
    def title(self) -> str:
        return self.opening.data.title

    @property
    def closing(self) -> Entry | None:
        """The entry that closed it, unless it is open."""
        last = [each for each in self.entries if each.type in (CLOSED, REOPENED)][-1:]
        return last[0] if last and last[0].type == CLOSED else None

    @property
    def periods(self) -> list[Period]:
        return [each.data.period for each in self.entries if each.data.period]

    @property
    def files(self) -> list[Attachment]:
        return [each.data.file for each in self.entries if each.data.file]

    @property
    def site_codes(self) -> set[str]:
        return {self.site.code, *(each.site for each in self.periods)}


def cases_of(sites: Iterable[Site]) -> list[Case]:
    """The cases that were opened on some sites, newest first."""
    own = list(sites)
    return sorted(_cases(own, _events(own)), key=lambda each: each.opening.time, reverse=True)


def find_case(site: Site, number: int) -> Case | None:
    own = _events([site]).alias(of=DataText("case")).filter(of=str(number))
    return next(iter(_cases([site], own)), None)


def checked_title(title: str) -> str:
    title = " ".join(title.split())
    if not 0 < len(title) <= LONGEST_TITLE:
        raise InputError(_("Give the case a title of up to 200 characters."))
    return title


def open_case(site: Site, title: str, period: Period, *, actor: str) -> Case:
    """Record a new case under the site's next number, with its first period."""
    title = checked_title(title)
    with wait_for_lock(f"case number {site.pk}"):
        # The number of a case that was imported and withdrawn is not given again.
        openings = recorded_events(site).filter(type=OPENED, source=DESK_SOURCE)
        number = 1 + max((each.number for each in _cases([site], openings)), default=0)
        data = _plain(CaseData(number, title=title, period=period))
        append(site, [audit.desk_event(OPENED, data, times.now(), actor)])
    case = find_case(site, number)
    assert case
    return case


def add_period(case: Case, period: Period, *, actor: str) -> None:
    _add(case, PERIOD_ADDED, actor, period=period)


def add_note(case: Case, note: str, *, actor: str) -> None:
    _add(case, NOTED, actor, note=checked_text(note, missing=_("Write a note, or choose a file.")))


def attach(case: Case, file: Attachment, note: str, *, actor: str) -> None:
    _add(case, FILE_ATTACHED, actor, file=file, note=checked_text(note))


def close(case: Case, conclusion: str, *, actor: str) -> None:
    missing = _("Write the conclusion with which the case is closed.")
    _add(case, CLOSED, actor, note=checked_text(conclusion, missing=missing))


def reopen(case: Case, note: str, *, actor: str) -> None:
    if case.closing:
        data = _plain(CaseData(case.number, note=checked_text(note)))
        audit.record(case.site, REOPENED, data, actor=actor)


def require_open(case: Case) -> None:
    if case.closing:
        raise InputError(_("The case is closed. Reopen it to add to it."))


def _add(case: Case, type: str, actor: str, **members: Any) -> None:
    require_open(case)
    audit.record(case.site, type, _plain(CaseData(case.number, **members)), actor=actor)


def _plain(data: CaseData) -> dict[str, Any]:
    return msgspec.json.decode(msgspec.json.encode(data), type=dict[str, Any])


def _events(sites: list[Site]) -> QuerySet[HistoryEvent]:
    standing = events_among(histories_of(sites))
    return standing.filter(site__in=sites, type__in=TYPES, source=DESK_SOURCE)


def _cases(sites: list[Site], events: QuerySet[HistoryEvent]) -> list[Case]:
    by_id, found = {site.pk: site for site in sites}, dict[tuple[int, int], Case]()
    for event in sorted(events, key=lambda each: each.position):
        # One that was imported from a newer Lineside may not be readable.
        with suppress(msgspec.ValidationError):
            data = msgspec.convert(event.data, CaseData)
            key = event.site_id, data.case
            if key in found or event.type == OPENED:
                entry = Entry(event.type, event.position, event.time, event.actor or "", data)
                found.setdefault(key, Case(by_id[event.site_id])).entries.append(entry)
    return list(found.values())
