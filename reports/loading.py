"""Reads what the diagnostics derived into the plain intervals that the arithmetic works on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.models import Window
from journal.bulk import execute
from reports.arithmetic import AvailabilityInput, ElementHistory
from reports.content import WHOLE_SITE
from reports.coverage.sources import Coverage
from reports.faults import LINK_LOST, CountedFault, faults_touching
from reports.periods import Period, from_us, to_us
from reports.spans import NEVER, Span, Spans

Faults = dict[str, list[CountedFault]]


def load_history(
    coverage: Coverage,
    period: Period,
    now: datetime,
    lives: Mapping[str, Span],
    windows: Iterable[Window],
) -> tuple[AvailabilityInput, Faults]:
    """What is needed to calculate the period, or any part of it, for the elements with lives."""
    now_us, start_us, end_us = to_us(now), to_us(period.start), to_us(period.end)
    planned = planned_spans(windows)
    until = min(now, _load_until(period, planned.values()))
    only = next(iter(lives)) if len(lives) == 1 else None
    faults: Faults = defaultdict(list)
    for fault in faults_touching(coverage, period.start, until, only):
        faults[fault.element].append(fault)
    sources = coverage.histories(period, now)
    sources_of: dict[str, frozenset[str]] = {}
    for source, names in execute(
        "SELECT source, array_agg(element) FROM diagnostics_elementsource"
        " WHERE site_id = %s AND element = coalesce(%s, element) GROUP BY source",
        [coverage.site.pk, only],
    ):
        own = frozenset({source} & sources.keys())
        for name in names:
            sources_of[name] = sources_of[name] | own if name in sources_of else own
    elements = {
        name: _element(
            sources_of.get(name, frozenset()),
            planned.get(name, NEVER),
            faults.get(name, ()),
            now_us,
            # A life that holds the whole period changes nothing.
            None if life[0] < start_us and end_us <= life[1] else life,
        )
        for name, life in lives.items()
    }
    of_site = faults[WHOLE_SITE]
    cuts = [each for each in of_site if each.code != LINK_LOST]
    history = AvailabilityInput(
        now_us,
        elements,
        sources,
        site_windows=planned.get(WHOLE_SITE, NEVER),
        site=_element(frozenset(), NEVER, cuts, now_us, None),
        link_lost=Spans((e.raised_us, e.end_us(now_us)) for e in of_site if e.code == LINK_LOST),
    )
    return history, dict(faults)


def planned_spans(windows: Iterable[Window]) -> dict[str, Spans]:
    spans: dict[str, list[Span]] = defaultdict(list)
    for window in windows:
        spans[window.element].append((to_us(window.start), to_us(window.end)))
    return {element: Spans(found) for element, found in spans.items()}


def _load_until(period: Period, windows: Iterable[Spans]) -> datetime:
    """The time up to which faults must be loaded.

    Whether an outage lies wholly inside a window may be settled only after the period's end.
    """
    end_us = to_us(period.end)
    planned = Spans(span for spans in windows for span in spans)
    return from_us(max((end for _, end in planned.meeting(end_us - 1, end_us)), default=end_us))


def _element(
    sources: frozenset[str],
    windows: Spans,
    faults: Sequence[CountedFault],
    now_us: int,
    life: Span | None,
) -> ElementHistory:
    if not faults:
        return ElementHistory(sources, windows, life=life)
    faulty, disturbed, faults_us, disturbances_us = [], [], [], []
    vouched = []
    for fault in faults:
        down, whole = fault.down(now_us), (fault.raised_us, fault.end_us(now_us))
        if life and not life[0] <= whole[0] <= whole[1] < life[1]:
            if not fault.stood_in(*life):
                continue
            down = [part for span in down if (part := _within(life, span))]
            whole = _within(life, whole) or (life[0], life[0])
        if down:
            faulty += down
            vouched += down if fault.code == TELEPHONED else []
            faults_us.append(down[0][0])
        if not down or down[0][0] != whole[0]:
            disturbances_us.append(whole[0])
        if down != [whole]:
            # Its time as a fault is taken out again later, along with every other fault's.
            disturbed.append(whole)
    return ElementHistory(
        sources,
        windows,
        Spans(faulty),
        Spans(disturbed) if disturbed else NEVER,
        sorted(faults_us),
        sorted(disturbances_us),
        life,
        Spans(vouched) if vouched else NEVER,
    )


def _within(life: Span, span: Span) -> Span | None:
    """The part of a stretch that lies in an element's life, even if it lasts no time."""
    start_us, end_us = span
    if start_us >= life[1] or (start_us < life[0] and end_us <= life[0]):
        return None
    return max(start_us, life[0]), min(end_us, life[1])
