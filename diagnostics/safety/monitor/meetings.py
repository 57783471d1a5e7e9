"""S5, L5: no track is given to two movements, and no two trains are sent toward each other."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from diagnostics.safety.monitor.authority import Authority
from diagnostics.safety.monitor.claims import Claim
from diagnostics.safety.monitor.hazards import Hazard
from diagnostics.safety.monitor.picture import Picture
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End


class Trip(Struct):
    """A train's way from a signal: for each section yet to clear, the ends it enters pieces by."""

    signal: str
    entering: dict[str, list[End]]


class Trips(Struct):
    """Occupancy tells no direction, so that is taken from the signal which a train passed."""

    offered: dict[str, Trip] = {}
    running: list[Trip] = []

    def offer(self, layout: Layout, signal: str, authority: Authority | None) -> None:
        self.offered.pop(signal, None)
        if authority and authority.moves_trains and authority.way.passages:
            trip = self.offered[signal] = Trip(signal, {})
            for passage in authority.way.passages:
                section = layout.pieces[passage.piece].section
                trip.entering.setdefault(section, []).append(passage.entered)

    def section_changed(self, section: str, picture: Picture) -> None:
        if picture.occupied(section):
            taken = [s for s, trip in self.offered.items() if next(iter(trip.entering)) == section]
            self.running += [self.offered.pop(signal) for signal in taken]
        else:
            for trip in self.running:
                trip.entering.pop(section, None)
            self.running = [t for t in self.running if any(map(picture.occupied, t.entering))]


class _Holding(NamedTuple):
    signal: str
    sections: list[str]
    overlap: list[str]


def shared_track(
    layout: Layout, authorities: list[Authority], claims: Iterable[Claim]
) -> Iterator[Hazard]:
    holdings = [_Holding(a.signal, a.way.sections, a.overlap.sections) for a in authorities]
    for claim in claims:
        overlap = [stretch.section for stretch in claim.overlap] if claim.entered else []
        holdings.append(_Holding(claim.signal, [s.section for s in claim.ahead], overlap))
    holders: dict[str, list[_Holding]] = {}
    for index, holding in enumerate(holdings):
        for section in (*holding.sections, *holding.overlap):
            for rival in holders.setdefault(section, []):
                if rival.signal != holding.signal and not (
                    _may_run_on(layout, section, rival, holding)
                    or _may_run_on(layout, section, holding, rival)
                ):
                    yield _meeting(holding.signal, rival.signal, f"both give section {section}")
            # Two claims that met did so while a signal was clear, and were found then.
            if index < len(authorities):
                holders[section].append(holding)


def _may_run_on(layout: Layout, section: str, rear: _Holding, onward: _Holding) -> bool:
    """Whether the section is only in one's overlap, and the other carries on that movement."""
    at = layout.signals[onward.signal].at
    joint = (layout.track.section_at(at), layout.track.section_beyond(at) or "")
    return section not in rear.sections and joint in pairwise(rear.sections[-1:] + rear.overlap)


def head_on(authorities: list[Authority], trips: list[Trip], picture: Picture) -> Iterator[Hazard]:
    sending = [authority for authority in authorities if authority.line_ahead]
    if not sending:
        return
    coming = {p.entered: a.signal for a in authorities for p in a.way.passages}
    for trip in trips:
        for section, ends in trip.entering.items():
            # Track that was released before the train reached it is no longer its way.
            if picture.occupied(section) or not picture.unlocked(section):
                coming |= dict.fromkeys(ends, trip.signal)
    for authority in sending:
        for left in coming.keys() & authority.line_ahead:
            yield _meeting(authority.signal, coming[left], "send trains toward each other")


def _meeting(one: str, other: str, what: str) -> Hazard:
    first, second = sorted((one, other))
    return Hazard("authorities_meet", first, second, f"Signals {first} and {second} {what}")
