"""Works out again the alarms whose occurrences, actions or maintenance windows have changed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter

from django.conf import settings
from msgspec.structs import astuple

from diagnostics import pending_work
from diagnostics.alarms import suppression
from diagnostics.alarms.grouping import AlarmOccurrence, OccurrenceGroup, group_occurrences
from diagnostics.alarms.handling import Handling, PersonAction, apply_actions
from diagnostics.keys import alarm_id
from diagnostics.models import COMMON_CAUSES, PRIORITY, Alarm
from history.timeline import Span, spans_by_key
from journal import times
from journal.bulk import chunks, columns_of, copy_rows, execute, stream_rows
from journal.models import Site
from journal.times import LATEST

Stretch = tuple[bytes, datetime, datetime]

_TOPICS_AT_ONCE = 500
_ALARMS_AT_ONCE = 5_000
_STRETCHES = (
    "unnest(%b::bytea[], %b::timestamptz[], %b::timestamptz[]) AS span (topic, first, last)"
)
_COLUMNS = (
    *("site_id", "id", "topic", "origin", "element", "code", "severity", "priority", "count"),
    *("chattering", "raised_at", "last_raised_at", "annunciated_at", "ref", "text", "details"),
    *("position", "last_position", "cleared_at", "lasting", "due_at", *Handling.__struct_fields__),
)


def refresh_alarms(site: Site) -> None:
    work = pending_work.take_each(site, [pending_work.ALARMS, pending_work.WINDOWS])
    changed, around = work[pending_work.ALARMS], list(work[pending_work.WINDOWS].values())
    regrouped = []
    for some in chunks(((topic, *span) for topic, span in changed.items()), _TOPICS_AT_ONCE):
        stretches = _with_shelves(_widened(some))
        # Asked before and after, since a correction may take a cause away altogether.
        around += _spans_of_causes(stretches)
        _delete_alarms(stretches)
        for rows in chunks(_alarm_rows(site, stretches), _ALARMS_AT_ONCE):
            copy_rows(Alarm, _COLUMNS, rows)
        regrouped += stretches
        around += _spans_of_causes(stretches)
    suppression.update_suppression(site, regrouped, around)


def mark_due_alarms(site: Site, now: datetime) -> None:
    """Have those alarms worked out again that time alone has changed."""
    due = "SELECT topic, raised_at FROM diagnostics_alarm WHERE site_id = %s AND due_at <= %s"
    starts: dict[bytes, Span] = spans_by_key(execute(due, [site.pk, now]))
    spans = {topic: (first, LATEST) for topic, (first, _) in starts.items()}
    pending_work.mark(site, pending_work.ALARMS, spans)


def _widened(stretches: list[Stretch]) -> list[Stretch]:
    """The stretches with the whole alarm on either side, since a change may join two alarms."""
    return execute(
        f"""
        SELECT span.topic, coalesce((
            SELECT raised_at FROM diagnostics_alarm
            WHERE topic = span.topic AND raised_at < span.first ORDER BY raised_at DESC LIMIT 1
        ), span.first), coalesce((
            SELECT raised_at - interval '1 microsecond' FROM diagnostics_alarm
            WHERE topic = span.topic AND raised_at > span.last ORDER BY raised_at OFFSET 1 LIMIT 1
        ), %s) FROM {_STRETCHES}
        """,
        [LATEST, *columns_of(stretches)],
    )


def _with_shelves(stretches: list[Stretch]) -> list[Stretch]:
    """The stretches with every alarm that shares a shelf with theirs: closing any one ends it."""
    found = {topic: (topic, first, last) for topic, first, last in stretches}
    while stretches:
        wider = execute(
            f"""
            SELECT span.topic, least(span.first, coalesce((
                SELECT max(raised_at) FROM diagnostics_alarm
                WHERE topic = span.topic AND raised_at <= shelf.since
            ), shelf.since)), %s::timestamptz FROM {_STRETCHES}, LATERAL (
                SELECT min(raised_at) AS since FROM diagnostics_action
                WHERE topic = span.topic AND raised_at <= span.last AND until >= span.first
            ) shelf WHERE shelf.since IS NOT NULL
            """,
            [LATEST, *columns_of(stretches)],
        )
        stretches = [each for each in wider if each != found[each[0]]]
        found |= {each[0]: each for each in stretches}
    return list(found.values())


def _delete_alarms(stretches: list[Stretch]) -> None:
    execute(
        f"""
        DELETE FROM diagnostics_alarm WHERE ctid = ANY(ARRAY(
            SELECT alarm.ctid FROM {_STRETCHES}, LATERAL (
                SELECT ctid FROM diagnostics_alarm
                WHERE topic = span.topic AND raised_at BETWEEN span.first AND span.last
                ORDER BY raised_at
            ) alarm
        ))
        """,
        columns_of(stretches),
    )


def _spans_of_causes(stretches: list[Stretch]) -> list[Span]:
    """The stretches of those topics that are common causes, whose effects are judged again."""
    return execute(
        f"""
        SELECT span.first, span.last FROM {_STRETCHES}, LATERAL (
            SELECT code FROM diagnostics_alarm
            WHERE topic = span.topic AND raised_at <= span.last ORDER BY raised_at DESC LIMIT 1
        ) latest WHERE code = ANY(%s)
        """,
        [*columns_of(stretches), list(COMMON_CAUSES)],
    )


def _alarm_rows(site: Site, stretches: list[Stretch]) -> Iterator[tuple[object, ...]]:
    actions = _actions(stretches)
    now, lasting = times.now(), timedelta(seconds=settings.LINESIDE_LASTING_FAULT_S)
    # The lateral join keeps each topic's rows together and in their order.
    occurrences = stream_rows(
        f"""
        SELECT span.topic, occurrence.* FROM {_STRETCHES}, LATERAL (
            SELECT {", ".join(AlarmOccurrence._fields)} FROM diagnostics_occurrence
            WHERE topic = span.topic AND raised_at BETWEEN span.first AND span.last
            ORDER BY raised_at, ref COLLATE "C", cleared_at, severity, text COLLATE "C",
                code COLLATE "C", position
        ) occurrence
        """,
        columns_of(stretches),
    )
    for topic, rows in groupby(occurrences, itemgetter(0)):
        groups = group_occurrences((AlarmOccurrence(*row[1:]) for row in rows), now, lasting)
        for group, handling in apply_actions(groups, actions[topic]):
            yield _row(site, topic, group, handling)


def _actions(stretches: list[Stretch]) -> dict[bytes, list[PersonAction]]:
    found = defaultdict(list)
    columns = ", ".join("deed" if name == "kind" else name for name in PersonAction._fields)
    for topic, *fields in execute(
        f"""
        SELECT topic, {columns}
        FROM {_STRETCHES} JOIN diagnostics_action USING (topic)
        WHERE raised_at <= span.last AND greatest(raised_at, until) >= span.first
        """,
        columns_of(stretches),
    ):
        found[topic].append(PersonAction(*fields))
    return found


def _row(
    site: Site, topic: bytes, group: OccurrenceGroup, handling: Handling
) -> tuple[object, ...]:
    first, shown = group.first, group.leading or group.annunciating
    details = shown.details and shown.details | (shown.latest or {})
    return (
        *(site.pk, alarm_id(topic, first.raised_at), topic, first.origin, first.element),
        *(shown.code, group.severity, PRIORITY[group.severity], group.count, group.chattering),
        *(first.raised_at, group.last.raised_at, group.annunciated_at, shown.ref, shown.text),
        *(details, group.position, group.last.position, group.cleared_at),
        *(len(group.lasted), group.due_at, *astuple(handling)),
    )
