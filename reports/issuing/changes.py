"""What late events changed between two revisions of a report."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import astuple

from history.models import Mention
from journal.models import Site
from reports.content import WHOLE_SITE, ElementLine, ReportFindings, RevisionChange
from reports.figures import Figures
from reports.periods import Period

# What makes two entries of a list the same, whichever events they were derived from.
_LISTS: dict[str, Callable[[Any], object]] = {
    "outage_list": lambda each: (each.element, each.start, each.end, [c.code for c in each.causes]),
    "site_faults": lambda each: (each.raised_at, each.cleared_at, each.cause.code),
    "operations": lambda each: (each.time, each.element, each.counter, each.value),
    "crossings": astuple,
    "early_warnings": lambda each: (each.element, each.code, each.raised_at),
}


def changes_between(
    site: Site, period: Period, before: ReportFindings, after: ReportFindings
) -> list[RevisionChange]:
    """What differs between two revisions: the site's figures, the lists, then the elements."""
    was = {line.element: line.figures for line in before.elements}
    now = {
        line.element: line.figures
        for line in after.elements
        if line.element in was or _belongs_to(site, period, line)
    }
    changes = [*_list_changes(before, after)]
    for name in sorted(was.keys() | now.keys()):
        changes.extend(_figure_changes(name, was.get(name, Figures()), now.get(name, Figures())))
    if not changes:
        return []
    totals = [*_figure_changes(WHOLE_SITE, before.total, after.total)]
    if before.total.availability != after.total.availability:
        totals.insert(
            0, RevisionChange("availability", before.total.availability, after.total.availability)
        )
    return [*totals, *changes]


def _belongs_to(site: Site, period: Period, line: ElementLine) -> bool:
    """Whether the element had an event by the end of the period.

    An element that is first heard of today has figures for every past day too. That alone is no
    reason to revise all past reports.
    """
    mentions = Mention.objects.filter(site=site, element=line.element)
    return mentions.filter(first_time__lt=period.end).exists()


def _list_changes(before: ReportFindings, after: ReportFindings) -> Iterator[RevisionChange]:
    for name, identity in _LISTS.items():
        was, now = getattr(before, name), getattr(after, name)
        lengths = len(was) + before.left_out.get(name, 0), len(now) + after.left_out.get(name, 0)
        if lengths[0] != lengths[1] or list(map(identity, was)) != list(map(identity, now)):
            yield RevisionChange(name, *lengths)


def _figure_changes(element: str, before: Figures, after: Figures) -> Iterator[RevisionChange]:
    for name, was, now in zip(
        Figures.__struct_fields__, astuple(before), astuple(after), strict=True
    ):
        if was != now:
            yield RevisionChange(name, was, now, element)
