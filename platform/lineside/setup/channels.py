"""A site's contacts with their meanings: as recorded, as proposed, and as changed on the page."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import pairwise

import msgspec
from django.db import transaction

from history.correcting import ALWAYS, Period, wiring_correction
from history.events import history_of
from history.models import Mention
from history.wiring import CONTACT_CHANGED, Convention, SiteWiring
from journal import times
from journal.bulk import digest
from journal.errors import InputError
from journal.events import NewEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST, to_ms
from lineside.setup.activity import contact_activity, latest_reports
from lineside.setup.meanings import Meaning, Rewired, meanings_in, rewired
from lineside.setup.models import WiringDraft
from lineside.setup.proposals import Proposal, fits, fitting, from_behaviour, from_names, taught

# Enough of a contact's latest reports to tell how it behaves.
_BEHAVIOUR_REPORTS = 200


class Draft(msgspec.Struct, omit_defaults=True):
    """Changes that are not recorded yet. A contact with no meanings is not needed."""

    meanings: dict[str, list[Meaning]] = {}
    # All of the site's own conventions, if they have been changed.
    conventions: list[Convention] | None = None


def draft_of(site: Site) -> Draft:
    stored = WiringDraft.objects.filter(site=site).first()
    return msgspec.json.decode(stored.changes, type=Draft) if stored else Draft()


@contextmanager
def editing(site: Site) -> Iterator[Draft]:
    """A site's draft, which is saved when the block ends. Others who would edit it wait."""
    with transaction.atomic():
        stored, _is_new = WiringDraft.objects.select_for_update().get_or_create(site=site)
        draft = msgspec.json.decode(stored.changes, type=Draft)
        yield draft
        stored.changes = msgspec.json.encode(draft).decode()
        stored.save()


def natural_order(name: str) -> list[str | int]:
    """A key by which S2 sorts before S10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


class Channels:
    """A site's contacts at one moment. Make it anew after changing its draft."""

    def __init__(self, site: Site, draft: Draft | None = None) -> None:
        self.site, self.history, self.draft = site, history_of(site), draft or Draft()
        self.name_of = self.history.corrections.name_of
        loaded = self.history.corrections.wirings.at(times.now())
        self.in_force = loaded.wiring if loaded else SiteWiring()
        self.activity = contact_activity(site)
        self.recorded = meanings_in(self.in_force, self.name_of)
        taught_here = self.draft.conventions
        self.conventions = self.in_force.conventions if taught_here is None else taught_here
        self._drafted = {
            self.name_of(contact): [e._replace(element=self.name_of(e.element)) for e in own]
            for contact, own in self.draft.meanings.items()
        }

    @cached_property
    def contacts(self) -> list[str]:
        return sorted({*self.activity, *self.recorded, *self._drafted}, key=natural_order)

    @cached_property
    def edits(self) -> dict[str, list[Meaning]]:
        """What people have changed, where it differs from what is recorded."""
        return {
            contact: own
            for contact, own in self._drafted.items()
            if contact not in self.recorded or set(own) != set(self.recorded[contact])
        }

    @cached_property
    def proposals(self) -> dict[str, Proposal]:
        once_wired = self.history.corrections.outputs_by_contact
        unwired = sorted(self.activity.keys() - self.recorded.keys() - once_wired.keys())
        unnamed = set(unwired) - {each.contact for each in from_names(unwired)}
        ages = tuple(
            (name, self.activity[name].reports.bit_length(), self.activity[name].first)
            for name in sorted(unnamed)
        )
        # Conventions go first, so a taught one overrules a guess from behaviour.
        found = [*from_names(unwired, self.conventions), *_behaviour_of(self.site, ages)]
        # An element that has states already keeps them, unless the user has taught otherwise.
        known = Mention.objects.filter(site=self.site, type__endswith=".changed")
        settled = set(known.exclude(type=CONTACT_CHANGED).values_list("element", "type"))
        settled |= {(e.element, f"{e.kind}.changed") for own in self.recorded.values() for e in own}
        offered = []
        for each in found:
            meaning = each.meaning._replace(element=self.name_of(each.meaning.element))
            is_settled = (meaning.element, f"{meaning.kind}.changed") in settled
            if each.convention in self.conventions or not is_settled:
                offered.append(each._replace(meaning=meaning))
        return fitting(offered, self.recorded | self._drafted)

    @cached_property
    def changes(self) -> dict[str, list[Meaning]]:
        """All that recording would change."""
        return {contact: [each.meaning] for contact, each in self.proposals.items()} | self.edits

    @cached_property
    def meanings(self) -> dict[str, list[Meaning]]:
        return self.recorded | self.changes

    @cached_property
    def unexplained(self) -> list[str]:
        return [contact for contact in self.contacts if contact not in self.meanings]

    @property
    def is_changed(self) -> bool:
        return bool(self.changes) or self.conventions != self.in_force.conventions

    @property
    def fingerprint(self) -> str:
        """It tells whether the changes are still those that somebody was shown."""
        return digest(repr(sorted(self.changes.items())), repr(self.conventions)).hex()

    @cached_property
    def present(self) -> Rewired:
        """The wiring in force now, with the changes."""
        return self._changed(self.in_force)

    def lesson(self, contact: str) -> tuple[Convention, list[str]] | None:
        """The convention that a contact's meaning shows, and the others that it explains."""
        own = self.meanings.get(contact, ())
        convention = taught(contact, own[0]) if len(own) == 1 else None
        if convention is None or convention in self.conventions:
            return None
        others = [
            each
            for each in self.contacts
            if each not in self.recorded and each not in self._drafted and fits(convention, each)
        ]
        alike = [
            each.contact
            for each in from_names(others, [convention])
            if self.meanings.get(each.contact) != [each.meaning]
        ]
        return (convention, alike) if alike else None

    def wirings(self, period: Period = ALWAYS) -> list[tuple[datetime, datetime, SiteWiring]]:
        """Each wiring of a period, with the changes. What else differed between them still does."""
        timeline = self.history.corrections.wirings
        first, last = period.start or EARLIEST, period.end or LATEST
        edges = [first, *(each for each in timeline.changes() if first < each < last), last]
        found = []
        for start, end in pairwise(edges):
            loaded = timeline.at(start)
            wiring, problems = self._changed(loaded.wiring if loaded else self.in_force)
            if problems:
                raise InputError(" ".join(problems.values()))
            found.append((start, end, wiring))
        return found

    def corrections(self, period: Period = ALWAYS, *, actor: str, reason: str) -> list[NewEvent]:
        """The events that record the changes."""
        events = []
        for start, end, wiring in self.wirings(period) if self.is_changed else ():
            loaded = self.history.corrections.wirings.at(start)
            if loaded is None or loaded.wiring != wiring:
                own = Period(None if start == EARLIEST else start, None if end == LATEST else end)
                events.append(wiring_correction(self.site, wiring, own, actor=actor, reason=reason))
        return events

    def _changed(self, wiring: SiteWiring) -> Rewired:
        result = rewired(wiring, self.changes, self.name_of)
        result.wiring.conventions = list(self.conventions)
        return result


@lru_cache(maxsize=32)
def _behaviour_of(site: Site, ages: Sequence[tuple[str, int, datetime]]) -> list[Proposal]:
    """It is worked out again whenever the number of some contact's reports has doubled."""
    reports = latest_reports(history_of(site), (each[0] for each in ages), _BEHAVIOUR_REPORTS)
    changes = {
        name: [
            (to_ms(each.time), each.state == "up")
            for before, each in zip([None, *own], own, strict=False)
            if before is None or before.state != each.state
        ]
        for name, own in sorted(reports.items())
    }
    return list(from_behaviour(changes))
