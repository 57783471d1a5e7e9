"""What a bundle must tell besides its events: damage, withdrawals and corrections."""

from datetime import datetime, timedelta

from django.db.models import Count, F, Max, Min, Q, QuerySet

from exports.bundle.manifest import Disclosure, JournalCheck, WithdrawnEvents
from history.events import History, history_of, recorded_events
from history.listing import corrections_touching, listed_corrections
from history.models import HistoryEvent
from journal.archive.reading import archived_through
from journal.events import DESK_SOURCE, UNDONE, WITHDRAWN, StoredEvent
from journal.expressions import DataText
from journal.models import SYSTEM_SITE, Site
from journal.nightly_check import VERIFIED
from journal.times import format_instant, now
from journal.verify import verify_site
from journal.withdrawals import withdrawal_in
from presentation.wording.sentences import sentence

# Older events, unless they are exported, are left to the nightly check if that found them sound.
ALWAYS_CHECKED = 1_000_000
_NIGHTLY_COUNTS_FOR = timedelta(days=2)
# An event that was stored this soon after its time came from a running logger, not from a file.
_LIVE_WITHIN = timedelta(minutes=10)
_DAY = timedelta(days=1)


def check_journal(site: Site, head: int, exported: QuerySet[HistoryEvent]) -> JournalCheck:
    after = max(0, head - ALWAYS_CHECKED)
    # A bundle of recent events does not depend on the archive's files being at hand.
    after = max(after if after and _was_sound_last_night(site) else 0, archived_through(site))
    if after and (first := exported.aggregate(first=Min(F("position") + 0))["first"]):
        after = min(after, first - 1)
    verdict = verify_site(site, after=after)
    return JournalCheck(site.code, after + 1, verdict.problem, verdict.warning)


def _was_sound_last_night(site: Site) -> bool:
    checks = recorded_events().filter(
        site__code=SYSTEM_SITE,
        type=VERIFIED,
        source=DESK_SOURCE,
        time__gt=now() - _NIGHTLY_COUNTS_FOR,
    )
    last = checks.alias(of=DataText("site")).filter(of=site.code).order_by("position").last()
    return last is not None and not last.data.get("problem")


def disclosures(site: Site, head: int, start: datetime, end: datetime) -> list[Disclosure]:
    """The corrections up to a position that touch a period, undone ones too, oldest first."""
    history = history_of(site)
    touching = {each.event.id for each in corrections_touching(history, start, end)}
    listed = [each for each in listed_corrections(history) if each.event.position <= head]
    replaced = {
        event.id
        for event, _undoing in listed
        if event.type == WITHDRAWN and event.id not in touching
        if _may_be_replaced(history, event, start, end)
    }
    return [
        Disclosure(
            site=site.code,
            position=event.position,
            type=event.type,
            time=format_instant(event.time),
            actor=event.actor,
            text=sentence(event, site.zone),
            undone=undoing is not None and undoing.position <= head,
            withdrawn=_withdrawn(site, event, in_period=event.id in touching),
        )
        for event, undoing in listed
        if event.id in touching
        or event.id in replaced
        or (event.type == UNDONE and str(event.data.get("correction")) in replaced)
    ]


def _may_be_replaced(history: History, notice: StoredEvent, start: datetime, end: datetime) -> bool:
    """Whether the period has events that could be a copy, with other times, of withdrawn ones.

    Nothing ties a copy to its original. So any event counts that was stored after them and has
    their source or one of their elements, unless it came live on another day than the withdrawal.
    """
    if (withdrawal := withdrawal_in(history.site, notice)) is None:
        return False
    source, first, last = withdrawal
    taken = recorded_events(history.site).filter(source=source, position__range=(first, last))
    names = list(taken.exclude(element=None).values_list("element", flat=True).distinct())
    alike = Q(source=source) | Q(recorded_element__in=names) | Q(element__in=names)
    live = Q(
        recorded_at__gte=F("recorded_time") - _LIVE_WITHIN,
        recorded_at__lte=F("recorded_time") + _LIVE_WITHIN,
    ) & ~Q(recorded_at__range=(notice.recorded_at - _DAY, notice.recorded_at + _DAY))
    later = history.events().filter(alike, time__range=(start, end), position__gt=first)
    return later.exclude(source=DESK_SOURCE).exclude(live).exists()


def _withdrawn(site: Site, notice: StoredEvent, *, in_period: bool) -> WithdrawnEvents | None:
    if notice.type != WITHDRAWN or (withdrawal := withdrawal_in(site, notice)) is None:
        return None
    source, first, last = withdrawal
    taken = recorded_events(site).filter(source=source, position__range=(first, last))
    found = taken.aggregate(events=Count("position"), first=Min("time"), last=Max("time"))
    if not found["events"]:
        return None
    times = format_instant(found["first"]), format_instant(found["last"])
    return WithdrawnEvents(found["events"], *times, in_period)
