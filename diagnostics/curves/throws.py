"""Keeps each machine's references, and the verdict on each of its throws.

A reference depends only on the first throws since learning began, and a verdict only on its throw
and the reference. So a late throw makes no other be judged again, unless it is among those first.
"""

from bisect import bisect
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import msgspec

from diagnostics import pending_work
from diagnostics.condition.restarts import restart_times
from diagnostics.curves.shapes import FEWEST_THROWS, REFERENCE_THROWS, Verdict
from diagnostics.models import BaselineRestart, CurveReference, Throw
from history.archive.reading import recorded_in_archive
from history.events import recorded_events
from history.timeline import Span
from journal.bulk import columns_of, execute
from journal.models import Site
from journal.times import EARLIEST, LATEST

if TYPE_CHECKING:
    from diagnostics.curves.reference import Reference

IN_ORDER = ("time", "source", "event_id")

# About a second's work, after which other alarms get their turn.
_THROWS_AT_ONCE = 1_000


def judge_throws(site: Site) -> bool:
    """Judge the throws that await it, or a part of them. Returns whether some are left."""
    changed = pending_work.take(site, pending_work.THROWS)
    if not changed:
        return False
    restarts = list(BaselineRestart.objects.filter(site=site))
    allowance, judged, left = _THROWS_AT_ONCE, {}, {}
    for key, (first, last) in changed.items():
        if allowance <= 0:
            left[key] = first, last
            continue
        element = key.decode()
        starts = [EARLIEST, *restart_times(restarts, element)]
        allowance -= _learn(site, element, starts, (first, last))
        waiting = Throw.objects.filter(site=site, element=element, awaits_verdict=True)
        throws = list(waiting.order_by("time")[:_THROWS_AT_ONCE])
        _judge(site, throws, starts)
        allowance -= len(throws)
        times = [first, last, *(throw.time for throw in throws)]
        judged[key] = min(times), max(times)
        if len(throws) == _THROWS_AT_ONCE:
            left[key] = throws[-1].time, throws[-1].time
    pending_work.mark_each(site, {pending_work.VERDICTS: judged, pending_work.THROWS: left})
    return bool(left)


def references_for(direction: str, stored: Iterable[CurveReference]) -> dict[str, "Reference"]:
    """What a throw may be held against, by name. One of unknown direction may be like any."""
    from diagnostics.curves.reference import Reference

    return {
        f"{each.direction}/{number}": msgspec.convert(content, Reference)
        for each in sorted(stored, key=lambda each: each.direction)
        if direction in ("", each.direction)
        for number, content in enumerate(each.content)
    }


def _learn(site: Site, element: str, starts: Sequence[datetime], changed: Span) -> int:
    """Learn those references whose throws have changed. Returns the work, counted in throws."""
    stored = CurveReference.objects.filter(site=site, element=element)
    known = {(each.since, each.direction): each.positions for each in stored.defer("content")}
    if any(since not in starts for since, _ in known):
        stored.exclude(since__in=starts).delete()
    work = 0
    for since, until in pairwise([*starts, LATEST]):
        if until <= changed[0] or changed[1] < since:
            continue
        own = Throw.objects.filter(site=site, element=element, time__gte=since, time__lt=until)
        directions = set(own.filter(time__range=changed).values_list("direction", flat=True))
        for direction in directions | {direction for at, direction in known if at == since}:
            first = own.filter(direction=direction).order_by(*IN_ORDER)[:REFERENCE_THROWS]
            positions = list(first.values_list("position", flat=True))
            # Until it has all, it keeps to its first reference, so that verdicts do not waver.
            enough = [n for n in (FEWEST_THROWS, REFERENCE_THROWS) if n <= len(positions)]
            positions = positions[: max(enough, default=0)]
            if positions != known.get((since, direction), []):
                stored.filter(since=since, direction=direction).delete()
                if positions:
                    content = _learnt(site, positions, direction)
                    place = {"element": element, "since": since, "direction": direction}
                    stored.create(site=site, positions=positions, content=content, **place)
                own.filter(direction__in=(direction, "")).update(awaits_verdict=True)
                work += 4 * len(positions)
    return work


def _learnt(site: Site, positions: Sequence[int], direction: str) -> Any:
    from diagnostics.curves.reference import learn_references
    from diagnostics.curves.samples import read_curve

    data = _recorded(site, positions)
    curves = [curve for each in positions if (curve := read_curve(data.get(each, {})))]
    return msgspec.to_builtins(learn_references(curves, both_directions=not direction))


def _judge(site: Site, throws: Sequence[Throw], starts: Sequence[datetime]) -> None:
    """Judge some throws of one machine, which are in order of time."""
    from diagnostics.curves.comparing import compare
    from diagnostics.curves.samples import read_curve

    rows: list[tuple[int, str, str | None, str, str | None]] = []
    for since, grouped in groupby(throws, lambda throw: starts[bisect(starts, throw.time) - 1]):
        own = list(grouped)
        stored = CurveReference.objects.filter(site=site, element=own[0].element, since=since)
        known = {way: references_for(way, stored) for way in {each.direction for each in own}}
        data = _recorded(site, [throw.position for throw in own if known[throw.direction]])
        for throw in own:
            references, curve = known[throw.direction], read_curve(data.get(throw.position, {}))
            if compared := curve and compare(curve, list(references.values())):
                name = next(k for k, each in references.items() if each is compared.reference)
                rows.append((throw.position, name, *_columns(compared.verdict)))
            else:
                rows.append((throw.position, "", None, "", None))
    if rows:
        execute(
            """
            UPDATE diagnostics_throw AS throw SET awaits_verdict = false, reference = new.reference,
                verdict = new.verdict::jsonb, shape = new.shape, shifts = new.shifts::jsonb
            FROM unnest(%b::bigint[], %b::text[], %b::text[], %b::text[], %b::text[])
                AS new (position, reference, verdict, shape, shifts)
            WHERE site_id = %s AND throw.position = new.position
                AND throw.position BETWEEN %s AND %s
            """,
            [*columns_of(rows), site.pk, min(row[0] for row in rows), max(row[0] for row in rows)],
        )


def _columns(verdict: Verdict) -> tuple[str, str, str | None]:
    found = verdict.abnormality
    shifts = {each.shape: round(each.change, 3) for each in verdict.deviations if each.is_shift}
    is_shifted = shifts and (found is None or found.is_shift)
    return _json(verdict), found.shape if found else "", _json(shifts) if is_shifted else None


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _recorded(site: Site, positions: Sequence[int]) -> dict[int, dict[str, Any]]:
    """The data of some events that the projector was given. No correction changes samples."""
    events = recorded_events(site).filter(position__in=positions)
    found = {
        position: msgspec.json.decode(data)
        for position, data in events.values_list("position", "data_json")
    }
    archived = recorded_in_archive(site, set(positions) - found.keys())
    return found | {event.position: event.data for event in archived}
