"""Keeps a site's history, and the tables derived from it, in step with its chain.

Each round is one transaction under the site's checkpoint. It takes the new events first, and then
one short step of whatever a correction has left to do, so that alarms go on during a correction.
"""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from datetime import datetime
from itertools import chain
from math import inf
from typing import Literal

import msgspec
from django.db import transaction

from history import copies, derived
from history.archive.returning import ARCHIVE, needed_since, return_file
from history.archive.waiting import Postponed, return_next_file
from history.copies import Rereading, Revision
from history.corrections import NO_CORRECTIONS, Corrections, corrections_through
from history.derived import Stretch
from history.dispatch import CannotReviseError, Dispatcher
from history.events import History
from history.models import Overlay
from history.projection import Projector, projectors
from history.timeline import Span, spans_by_key
from history.wiring import CONTACT_CHANGED
from journal import stream
from journal.archive.reading import archived_until, check_reachable, files_out
from journal.bulk import Progress, execute
from journal.events import StoredEvent
from journal.models import Checkpoint, Head, Site
from journal.waiting import pause

# A batch costs a few dozen statements whatever its size, and holds its events in memory.
BATCH_SIZE = 10_000
# Deriving afresh is all one transaction, so nobody is waiting for the first batches.
AFRESH_BATCH_SIZE = 25_000
# One step of a correction, or of deriving from contacts, reads about so many events.
STEP, AFRESH_STEP = 5_000, 100_000
# A site so busy that every sweep finds it locked is still seen to once in this many events.
_THOROUGH_EVERY = 500
# Raise it when the same chain would now give another history.
_VERSION = "history:1"
_FIELDS = ("position", "basis", "correction_position", "pending", "overlaid", "has_copies")


_QUICK_S = 2

Outcome = Literal["finished", "unfinished", "locked"]


class _OutdatedError(Exception):
    """Only deriving the whole site afresh can bring its tables up to date."""


class Unfinished(msgspec.Struct, omit_defaults=True):
    """What is left to do, in the order in which it is done. The checkpoint holds it."""

    rereadings: list[Rereading] = []
    # The contacts whose reports have changed, and between which times.
    contacts: dict[str, Span] = {}
    stretches: list[Stretch] = []
    postponed: Postponed | None = None

    def __bool__(self) -> bool:
        """Postponed events do not count, since nothing else has to wait for them."""
        return bool(self.rereadings or self.contacts or self.stretches)


def catch_up(
    site: Site,
    *,
    wait: bool = True,
    thorough: bool = True,
    progress: Progress | None = None,
    only_new: bool = False,
    among: Sequence[Projector] | None = None,
    most_s: float = inf,
) -> Outcome:
    """Derive from everything stored so far. Without `wait`, give way to one already at work.

    Unless `thorough`, only urgent projectors need advance. The others cost about as much for a
    handful of events as for hundreds. With `only_new`, long work is left to the workers.
    With `most_s`, no round begins after that time, and a site is never derived afresh.
    """
    deadline = time.monotonic() + most_s
    while True:
        with transaction.atomic():
            checkpoint = _lock(site, wait)
            if checkpoint is None:
                return "locked"
            head = stream.head(site)
            thorough |= checkpoint.position // _THOROUGH_EVERY < head.position // _THOROUGH_EVERY
            turn = _Round(checkpoint, head, Dispatcher(site, among or projectors()), progress)
            try:
                is_finished = turn.run(thorough, only_new)
            except _OutdatedError:
                if only_new or most_s < inf:
                    return "unfinished"
                is_finished = turn.afresh()
            thorough |= turn.has_corrected
        # A wake-up that found the checkpoint locked gave way, and left its events to this run.
        if is_finished and (wait or stream.head(site).position == head.position):
            return "finished"
        if time.monotonic() > deadline:
            return "unfinished"


def catch_up_if_quick(site: Site) -> None:
    """For a request that should see what was just sent. Long work, a large backlog and a site that
    another holds for long are left to the workers, and the request sees what there is.
    """
    deadline = time.monotonic() + _QUICK_S
    while (behind := lag(site)) <= BATCH_SIZE and (left_s := deadline - time.monotonic()) > 0:
        # With nothing behind too, as a wake-up leaves the monitors' findings to the next sweep.
        if catch_up(site, wait=False, most_s=left_s) != "locked" or not behind:
            return
        pause(0.02)


def rebuild(site: Site, progress: Progress | None = None) -> None:
    """Derive everything again from the first event. The site stays in use meanwhile."""
    with transaction.atomic():
        _lock(site, wait=True)
        Checkpoint.objects.filter(site=site).update(basis="")
        catch_up(site, progress=progress)


def is_waiting(site: Site) -> bool:
    """Whether deriving cannot finish until an archive file can be had."""
    return site.projection_failures.filter(projector=ARCHIVE).exists()


def lag(site: Site) -> int:
    """How many stored events the derived tables do not reflect yet."""
    derived, stored = positions(site)
    return stored - derived


def positions(site: Site) -> tuple[int, int]:
    """How far the derived tables have got, and how far the journal has, at one moment."""
    [(derived, stored)] = execute(
        "SELECT coalesce((SELECT position FROM journal_checkpoint WHERE site_id = %(site)s), 0),"
        " coalesce((SELECT position FROM journal_head WHERE site_id = %(site)s), 0)",
        {"site": site.pk},
    )
    return derived, stored


def _lock(site: Site, wait: bool) -> Checkpoint | None:
    # Plain SQL, here and on the rest of a wake-up's usual path: a queryset takes longer to build
    # than such a statement takes to run.
    locking = f"SELECT {', '.join(_FIELDS)} FROM journal_checkpoint WHERE site_id = %s FOR UPDATE"
    locking += "" if wait else " SKIP LOCKED"
    if not (rows := execute(locking, [site.pk])):
        Checkpoint.objects.get_or_create(site=site)
        rows = execute(locking, [site.pk])
    return Checkpoint(site=site, **dict(zip(_FIELDS, rows[0], strict=True))) if rows else None


def _basis() -> str:
    return " ".join(sorted([_VERSION, *(f"{each.name}:{each.version}" for each in projectors())]))


class _Round:
    """One transaction's work on a site."""

    def __init__(
        self, checkpoint: Checkpoint, head: Head, dispatcher: Dispatcher, progress: Progress | None
    ) -> None:
        self.site, self.checkpoint, self.head = checkpoint.site, checkpoint, head
        self.dispatcher, self.progress = dispatcher, progress
        self.pending = msgspec.json.decode(checkpoint.pending or "{}", type=Unfinished)
        self.has_corrected = bool(self.pending)
        self.corrections = self._corrections(head.correction_position)
        self.archived_until = archived_until(self.site)
        self._saved = self._values()

    def run(self, thorough: bool, only_new: bool) -> bool:
        """Returns whether nothing is left to do."""
        if self.checkpoint.basis != _basis():
            if self.checkpoint.position:
                raise _OutdatedError
            self._reset()
        needed = self._hold_corrections()
        may_retract = self.pending or self.checkpoint.correction_position or self.corrections.made
        try:
            with transaction.atomic() if may_retract else nullcontext():
                if not needed:
                    self._take_up_corrections()
                self._take_new_events(BATCH_SIZE)
                if self.checkpoint.position == self.head.position and not only_new:
                    needed += self._take_postponed()
                    self._step(STEP)
        except CannotReviseError:
            raise _OutdatedError from None
        self._save()
        if self.checkpoint.position < self.head.position:
            return False
        thorough = (thorough or self.has_corrected) and not self.pending
        has_more = self.dispatcher.advance(self.head.position, thorough)
        if not only_new:
            has_more |= self._bring_back([*needed, *self.dispatcher.archive_needed], thorough)
        return only_new or not (has_more or self.pending)

    def afresh(self) -> bool:
        """All goes into this one transaction, so that readers keep the old rows meanwhile."""
        check_reachable(files_out(self.site))
        for file in files_out(self.site):
            return_file(file, among=())
        self.archived_until = None
        self.corrections = self._corrections(self.head.correction_position)
        self._reset()
        self._take_up_corrections()
        while self.checkpoint.position < self.head.position:
            self._take_new_events(AFRESH_BATCH_SIZE, derive=False)
        while self.pending:
            self._step(AFRESH_STEP)
        self._save()
        while self.dispatcher.advance(self.head.position, thorough=True):
            pass
        return True

    def _reset(self) -> None:
        self.dispatcher.reset()
        Overlay.objects.filter(site=self.site).delete()
        self.checkpoint = Checkpoint(site=self.site, basis=_basis())
        self.pending, self._saved = Unfinished(), []

    def _hold_corrections(self) -> list[datetime]:
        """Go on under the earlier corrections while new ones need archived or postponed events.

        Returns the times from which events are then needed.
        """
        taken_up, late = self.checkpoint.correction_position, self.pending.postponed
        if taken_up == self.head.correction_position or not (self.archived_until or late):
            return []
        before = self._corrections(taken_up)
        since = late.since if late else needed_since(self.site, before, self.corrections)
        if since is None or not (late or self._is_archived(since)):
            return []
        self.corrections = before
        return [since]

    def _postpone(self, revision: Revision, after: int) -> Revision:
        """What of some new events can be derived now: none that is dated in an archived period."""
        late = self.pending.postponed
        if (until := late.until if late else self.archived_until) is None:
            return revision
        if times := [event.time for event in revision.added if event.time <= until]:
            late = self.pending.postponed = late or Postponed(after, after, until, until)
            late.through, late.since = self.checkpoint.position, min(late.since, *times)
        return revision._replace(added=[event for event in revision.added if event.time > until])

    def _take_postponed(self) -> list[datetime]:
        """Derive from some postponed events, if their time is back. Returns that time."""
        if (late := self.pending.postponed) is None:
            return []
        if not self._is_archived(late.since):
            through = min(late.through, late.after + BATCH_SIZE)
            events = [each for each in self._read(late.after, through) if each.time <= late.until]
            self._note(self._revise(Revision([], events)))
            late.after, self.has_corrected = through, True
            if through == late.through:
                self.pending.postponed = None
        return [late.since]

    def _read(self, after: int, through: int) -> list[StoredEvent]:
        return [
            self.corrections.corrected(event)
            for event in stream.read_all(self.site, after, through)
            if not self.corrections.is_withdrawn(event.source, event.position)
        ]

    def _bring_back(self, needed: list[datetime], thorough: bool) -> bool:
        """Returns whether another round can get further."""
        since = min(needed, default=None)
        if since and not self._is_archived(since):
            return True
        return bool(self.archived_until) and return_next_file(
            self.site, since, self.dispatcher.projectors, thorough
        )

    def _is_archived(self, since: datetime) -> bool:
        return self.archived_until is not None and since <= self.archived_until

    def _take_up_corrections(self) -> None:
        """New events are read under the latest corrections at once. Older ones follow in steps."""
        checkpoint, latest = self.checkpoint, self.head.correction_position
        if checkpoint.correction_position == latest:
            return
        before = self._corrections(checkpoint.correction_position)
        if checkpoint.position:
            if copies.reads_otherwise(before, self.corrections):
                rereading = Rereading(
                    checkpoint.correction_position, latest, 0, checkpoint.position
                )
                self.pending.rereadings.append(rereading)
            self.pending.stretches += derived.rewired_stretches(before, self.corrections)
        checkpoint.correction_position, self.has_corrected = latest, True
        self._save()
        self.dispatcher.reconsider(before, self.corrections, latest)

    def _take_new_events(self, most: int, *, derive: bool = True) -> None:
        after = self.checkpoint.position
        through = min(self.head.position, after + most)
        if through == after:
            return
        recorded = list(stream.read_all(self.site, after, through))
        self.checkpoint.position = through
        admitted = copies.admit(self.site, self.corrections, recorded)
        moved = self._revise(self._postpone(admitted, after))
        if moved and derive and through == self.head.position:
            # What has just happened goes before all that is pending.
            reached = derived.stretches_reached(self._history(), moved)
            self.pending.stretches += self._derive(reached, STEP)
        else:
            self._note(moved)
        if self.progress:
            self.progress(through, self.head.position)

    def _step(self, size: int) -> None:
        pending = self.pending
        if pending.rereadings:
            rereading = pending.rereadings[0]
            before, after = map(self._corrections, (rereading.before, rereading.after))
            self._note(self._revise(copies.reread(self.site, rereading, before, after, size)))
            if rereading.position == rereading.through:
                del pending.rereadings[0]
            if self.progress:
                self.progress(rereading.position, rereading.through)
        elif pending:
            reached = derived.stretches_reached(self._history(), pending.contacts)
            pending.contacts = {}
            pending.stretches = self._derive(derived.merged([*pending.stretches, *reached]), size)

    def _derive(self, stretches: list[Stretch], size: int) -> list[Stretch]:
        if not stretches:
            return []
        revision, left = derived.derive(self._history(), stretches, size)
        self._revise(revision)
        return left

    def _revise(self, revision: Revision) -> dict[str, Span]:
        """Tell the projectors. Returns the wired contacts whose reports changed, and when."""
        self.checkpoint.has_copies |= revision.has_copies
        self.checkpoint.overlaid |= revision.has_copies or any(e.part for e in revision.added[:1])
        self._save(with_pending=False)
        self.dispatcher.retract(revision.removed)
        self.dispatcher.apply(revision.added)
        if not (wired := self.corrections.outputs_by_contact):
            return {}
        return spans_by_key(
            (event.element, event.time)
            for event in chain(revision.removed, revision.added)
            if event.type == CONTACT_CHANGED and event.element in wired and event.element
        )

    def _note(self, moved: dict[str, Span]) -> None:
        spans = chain(self.pending.contacts.items(), moved.items())
        self.pending.contacts = spans_by_key((name, end) for name, span in spans for end in span)

    def _history(self) -> History:
        stored, at = self.head.position, self.checkpoint
        return History(
            self.site, stored, at.position, at.overlaid, at.has_copies, self.corrections, True
        )

    def _corrections(self, position: int) -> Corrections:
        if not position:
            return NO_CORRECTIONS
        return corrections_through(self.site, position, stream.hash_at(self.site, position))

    def _values(self) -> list[object]:
        return [getattr(self.checkpoint, name) for name in _FIELDS]

    def _save(self, *, with_pending: bool = True) -> None:
        """Projectors read the checkpoint, to know how much of the history they have been given."""
        if with_pending:
            is_left = self.pending or self.pending.postponed
            self.checkpoint.pending = msgspec.json.encode(self.pending).decode() if is_left else ""
        if (values := self._values()) != self._saved:
            settings = ", ".join(f"{name} = %s" for name in _FIELDS)
            execute(
                f"UPDATE journal_checkpoint SET {settings} WHERE site_id = %s",
                [*values, self.site.pk],
            )
            self._saved = values
