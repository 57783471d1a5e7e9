"""Checks that no track is given to two movements, and no two trains are sent toward each other (S5,
L5)."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from interlocking.checking.monitor.authority import MovementAuthority
from interlocking.checking.monitor.claims import Claim, Claims
from interlocking.checking.monitor.hazards import Hazard
from interlocking.checking.monitor.picture import Picture
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End


class LineTrip(Struct):
    """A train's way from a signal: for each section yet to clear, the ends it enters pieces by."""

    signal: str
    first: str
    entering: dict[str, frozenset[End]]


class LineTrips(Struct):
    """The trains on lines, with their directions.

    Occupancy tells no direction, so that is taken from the signal which a train passed.
    """

    offered: dict[str, LineTrip] = {}
    running: list[LineTrip] = []

    def section_occupied(self, section: str) -> None:
        for trip in tuple(self.offered.values()):
            if trip.first == section:
                del self.offered[trip.signal]
                self.running.append(LineTrip(trip.signal, section, dict(trip.entering)))

    def section_cleared(self, section: str, picture: Picture) -> None:
        running = []
        for trip in self.running:
            trip.entering.pop(section, None)
            for ahead in trip.entering:
                if picture[ahead].state == "occupied":
                    running.append(trip)
                    break
        self.running = running


class _Holding(NamedTuple):
    signal: str
    sections: list[str]
    overlap: list[str]


class GivenTrack:
    """The track that one signal gives. A distant signal gives none."""

    def __init__(self, layout: Layout, authority: MovementAuthority) -> None:
        self.signal, way = authority.signal, authority.way
        passages = [] if authority.kind == "distant" else way.passages
        sections = [] if authority.kind == "distant" else way.sections
        self.holding = _Holding(self.signal, sections, authority.overlap.sections)
        self.sections = frozenset(sections + authority.overlap.sections)
        self.entering = frozenset(passage.entered for passage in passages)
        self.line_ahead = frozenset(authority.line_ahead)
        self.trip = None
        # Trips serve only to find trains that face a block signal.
        has_blocks = any(signal.kind == "block" for signal in layout.signals.values())
        if has_blocks and authority.moves_trains and passages:
            entering: dict[str, frozenset[End]] = {}
            for passage in passages:
                section = layout.pieces[passage.piece].section
                entering[section] = entering.get(section, frozenset()) | {passage.entered}
            self.trip = LineTrip(self.signal, sections[0], entering)


class ConflictCheck:
    """Finds movements that conflict.

    They come to do so only when one is given more track, so only that is checked.
    """

    def __init__(self, layout: Layout, picture: Picture, claims: Claims, trips: LineTrips) -> None:
        self._layout = layout
        self._picture = picture
        self._claims = claims
        self._trips = trips
        self.given_tracks: dict[str, GivenTrack] = {}
        # What went before a snapshot is not known, so at first everything is looked at.
        self._sharing = self._facing = True

    def review(self, new: list[GivenTrack]) -> list[Hazard]:
        hazards: list[Hazard] = []
        if self._sharing or new or self._claims.just_entered:
            hazards += self._shared_track(self.given_tracks.values() if self._sharing else new)
            self._sharing = bool(hazards)
            self._claims.just_entered.clear()
        if self._facing or new:
            self._facing = any(
                map(self._is_opposed, self.given_tracks.values() if self._facing else new)
            )
            if self._facing:
                hazards += self._head_on()
        return hazards

    def _shared_track(self, new: Collection[GivenTrack]) -> Iterator[Hazard]:
        for given in new:
            for other in self.given_tracks.values():
                if other is not given and not given.sections.isdisjoint(other.sections):
                    yield from self._shared(given.holding, other.holding)
        # Two claims that met did so while a signal was clear, and were found then.
        for claim in self._claims.standing:
            entered = claim in self._claims.just_entered
            for given in self.given_tracks.values() if entered else new:
                if given.signal != claim.signal and not given.sections.isdisjoint(claim.sections):
                    yield from self._shared(given.holding, _holding_of(claim))

    def _shared(self, one: _Holding, other: _Holding) -> Iterator[Hazard]:
        for section in {*one.sections, *one.overlap} & {*other.sections, *other.overlap}:
            if not (self._may_run_on(section, one, other) or self._may_run_on(section, other, one)):
                yield _conflict(one.signal, other.signal, f"both give section {section}")

    def _may_run_on(self, section: str, rear: _Holding, onward: _Holding) -> bool:
        """Whether the section is only in one's overlap, and the other carries on that movement."""
        if section in rear.sections:
            return False
        track, at = self._layout.track, self._layout.signals[onward.signal].at
        joint = (track.section_at(at), track.section_beyond(at) or "")
        return joint in pairwise(rear.sections[-1:] + rear.overlap)

    def _is_opposed(self, given: GivenTrack) -> bool:
        """Whether any way or trip runs against this one on a line."""
        for other in self.given_tracks.values():
            if not (
                given.line_ahead.isdisjoint(other.entering)
                and other.line_ahead.isdisjoint(given.entering)
            ):
                return True
        for trip in self._trips.running if given.line_ahead else ():
            if not all(map(given.line_ahead.isdisjoint, trip.entering.values())):
                return True
        return False

    def _head_on(self) -> Iterator[Hazard]:
        given_tracks = [given for _, given in sorted(self.given_tracks.items())]
        coming = {end: given.signal for given in given_tracks for end in given.entering}
        for trip in self._trips.running:
            for section, ends in trip.entering.items():
                # Track that was released before the train reached it is no longer its way.
                seen = self._picture[section]
                if seen.state == "occupied" or seen.locked is not False:
                    coming |= dict.fromkeys(ends, trip.signal)
        for given in given_tracks:
            for left in coming.keys() & given.line_ahead:
                yield _conflict(given.signal, coming[left], "send trains toward each other")


def _holding_of(claim: Claim) -> _Holding:
    overlap = [stretch.section for stretch in claim.overlap] if claim.entered else []
    return _Holding(claim.signal, [stretch.section for stretch in claim.ahead], overlap)


def _conflict(one: str, other: str, what: str) -> Hazard:
    first, second = sorted((one, other))
    return Hazard("authorities_meet", first, second, f"Signals {first} and {second} {what}")
