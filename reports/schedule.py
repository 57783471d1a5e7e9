"""Works out from the database which reports to issue or revise, so it may be run at any time,
any number of times, and after any pause."""

import logging
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from math import inf
from time import monotonic
from typing import Any

from django.db.models import Min

from diagnostics.models import Source, Window
from diagnostics.observation.queries import earliest_change
from history.deriving import catch_up
from journal import times
from journal.locks import try_lock
from journal.models import Checkpoint, Site
from reports.content import RULES
from reports.issuing.due import Term, last_ended_day, terms_due
from reports.issuing.issue import is_outdated, issue
from reports.models import Report, Review
from reports.periods import from_us, local_day, to_us
from reports.spans import Spans

logger = logging.getLogger(__name__)

_PROMPT_REVISIONS = 3
_FIRST_PAUSE = timedelta(minutes=5)
_MOST_DOUBLINGS = 8
_TURN_S = 10


def lock_name(site: Site) -> str:
    """The lock whose holder keeps the workers from issuing a site's reports."""
    return f"reports {site.pk}"


def issue_everywhere() -> None:
    """Give each site a short turn. One that another worker is busy with is passed over."""
    for site in Site.objects.railway().in_service():
        try:
            with try_lock(lock_name(site)) as alone:
                if alone:
                    issue_due(site, most_s=_TURN_S)
        except Exception:
            logger.exception("the reports of %s are held up", site.code)


def issue_due(site: Site, now: datetime | None = None, most_s: float = inf) -> int:
    """Issue the reports and revisions that are due, newest first, and say how many there were.

    After `most_s` seconds no further one is begun, and the rest wait for the next call.
    """
    now = now or times.now()
    catch_up(site)
    checkpoint = Checkpoint.objects.get(site=site)
    # A correction that is still under way goes on noting its changes at this very position.
    position = checkpoint.position - bool(checkpoint.pending)
    review = Review.objects.filter(site=site).first()
    since = _first_day_to_check(site, review, now) if review else None
    standing = Report.objects.filter(site=site, superseded=False)
    terms = set()
    if since is None or since <= last_ended_day(site, now):
        issued = _terms_of(standing.values_list("kind", "first_day"))
        terms = terms_due(site, since, now) - issued
        terms |= {term for term in issued if since is None or term.last_day >= since}
    terms |= _terms_of(review.postponed if review else [])
    count, postponed, is_cut_short = 0, [], False
    is_first, deadline = review is None or review.is_first, monotonic() + most_s
    for term in sorted(terms, key=lambda each: (each.last_day, each.kind), reverse=True):
        if is_cut_short:
            postponed.append(term)
            continue
        report = standing.filter(kind=term.kind, first_day=term.first_day).first()
        new_rules = bool(is_first and report and report.content.rules < RULES)
        if report and not new_rules and now < _next_revision_at(report):
            postponed.append(term)
            continue
        if report is None or is_outdated(report, now):
            count += issue(site, term, now, new_rules=new_rules)
        is_cut_short = monotonic() > deadline
    if count:
        catch_up(site)
    reviewed = {
        "position": position,
        "reviewed_at": now,
        "postponed": [[term.kind, term.first_day.isoformat()] for term in postponed],
        "is_first": is_first and is_cut_short,
    }
    Review.objects.update_or_create(site=site, defaults=reviewed)
    return count


def _first_day_to_check(site: Site, review: Review, now: datetime) -> date:
    """The first day whose report may be missing or outdated.

    Since the last review new days may have ended, and late events changed old ones. The mere
    passing of time can change them too: a silence is noticed, or a fault outlasts its window.
    """
    lately = (review.reviewed_at, now)
    noticed = Source.objects.filter(site=site, silent_at__range=lately)
    changed_from = [
        earliest_change(site, review.position),
        noticed.aggregate(since=Min("last_at"))["since"],
    ]
    windows = Window.objects.filter(site=site)
    if windows.filter(end__range=lately).exists():
        planned = Spans((to_us(a), to_us(b)) for a, b in windows.values_list("start", "end"))
        ended = planned.meeting(to_us(review.reviewed_at) - 1, to_us(now))
        changed_from.extend(from_us(start_us) for start_us, _ in ended)
    unreviewed = last_ended_day(site, review.reviewed_at) + timedelta(days=1)
    return min(
        [unreviewed, *(local_day(site.zone, instant) for instant in changed_from if instant)]
    )


def _next_revision_at(report: Report) -> datetime:
    """The earliest time at which the report may be revised again.

    A source whose clock runs a day late changes yesterday with every event. Ever longer pauses keep
    that from producing a revision each minute.
    """
    if report.revision < _PROMPT_REVISIONS:
        return times.EARLIEST
    doublings = min(report.revision - _PROMPT_REVISIONS, _MOST_DOUBLINGS)
    return report.issued_at + _FIRST_PAUSE * (1 << doublings)


def _terms_of(rows: Iterable[Any]) -> set[Term]:
    return {Term(kind, date.fromisoformat(str(first_day))) for kind, first_day in rows}
