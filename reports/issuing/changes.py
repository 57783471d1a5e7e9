"""What changed between two revisions of a report."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import astuple

from reports.content import WHOLE_SITE, ReportFindings, RevisionChange
from reports.figures import PUBLIC_FIGURES, Figures

# What makes two entries of a list the same, whichever events they were derived from.
_LISTS: dict[str, Callable[[Any], object]] = {
    "safety_findings": lambda each: (each.element, each.code, each.time),
    "outage_list": lambda each: (
        each.element,
        each.others,
        each.start,
        each.end,
        [(c.code, c.recorded) for c in each.causes],
    ),
    "site_faults": lambda each: (each.raised_at, each.cleared_at, each.cause.code),
    # Its end is left out: ending a window after the period changes nothing in it.
    "late_windows": lambda each: (each.element, each.start),
    "operations": lambda each: (each.time, each.element, each.counter, each.value),
    "crossings": astuple,
    "fault_records": astuple,
    "early_warnings": lambda each: (each.element, each.code, each.raised_at),
}
_NOTHING = Figures()


def changes_between(before: ReportFindings, after: ReportFindings) -> list[RevisionChange]:
    """What differs between two revisions: the site's figures, parties, lists, elements, routes."""
    changes = [*_figure_changes(WHOLE_SITE, before.total, after.total)]
    if before.total.availability != after.total.availability:
        changes.insert(
            0, RevisionChange("availability", before.total.availability, after.total.availability)
        )
    changes += _party_changes(before, after)
    changes += _list_changes(before, after)
    was, now = ({line.element: line.figures for line in each.elements} for each in (before, after))
    # A name that is in no total, and never failed, says nothing by coming or going.
    counting = {
        line.element
        for line in (*before.elements, *after.elements)
        if line.in_totals or line.figures.faults or (line.element in was and line.element in now)
    }
    for name in sorted(counting):
        changes += _figure_changes(name, was.get(name, _NOTHING), now.get(name, _NOTHING))
    was_s, now_s = ({line.route: line.down_s for line in each.routes} for each in (before, after))
    return changes + [
        RevisionChange("route_down_s", was_s.get(name, 0), now_s.get(name, 0), name)
        for name in sorted(was_s.keys() | now_s.keys())
        if was_s.get(name, 0) != now_s.get(name, 0)
    ]


def _party_changes(before: ReportFindings, after: ReportFindings) -> Iterator[RevisionChange]:
    was, now = ({(e.party, e.disputed): e.down_s for e in each.parties} for each in (before, after))
    for key in sorted(was.keys() | now.keys()):
        if was.get(key, 0) != now.get(key, 0):
            what = "disputed_down_s" if key[1] else "agreed_down_s"
            yield RevisionChange(what, was.get(key, 0), now.get(key, 0), key[0])


def _list_changes(before: ReportFindings, after: ReportFindings) -> Iterator[RevisionChange]:
    for name, identity in _LISTS.items():
        was, now = getattr(before, name), getattr(after, name)
        lengths = before.count(name), after.count(name)
        if lengths[0] != lengths[1] or list(map(identity, was)) != list(map(identity, now)):
            yield RevisionChange(name, *lengths)


def _figure_changes(element: str, before: Figures, after: Figures) -> Iterator[RevisionChange]:
    for name in PUBLIC_FIGURES if before != after else ():
        if (was := getattr(before, name)) != (now := getattr(after, name)):
            yield RevisionChange(name, was, now, element)
