"""All that a log shows of a railway, with the evidence, and as a layout file."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple

from interlocking.layout.learning.joints import follow_trains
from interlocking.layout.learning.log import Log, LoggedState
from interlocking.layout.learning.points import Interior, Port, find_interiors
from interlocking.layout.learning.signals import FoundSignal, find_signals
from interlocking.layout.model import Layout

# A log has no lengths. These only let the layout be checked and drawn.
_PLAIN_M, _POINT_M = 1_000, 100
_RARE = 0.05
_STAND_IN = "before {}"


class FoundJoint(NamedTuple):
    """Of the `trains` that were seen to leave one section, `passed` entered the other."""

    left: str
    entered: str
    passed: int
    trains: int


@dataclass
class LearntRailway:
    joints: list[FoundJoint]
    interiors: dict[str, Interior]
    signals: list[FoundSignal]
    # What the log names, but no train has shown the place of, by kind.
    unplaced: dict[str, list[str]]

    def layout_file(self, name: str, title: str, timezone: str) -> dict[str, Any]:
        """The content of a layout file. Nothing in it is measured, so it says so."""
        track = _Track(self)
        signals = {each.name: track.signal(each) for each in self.signals}
        document = {"format": 1, "name": name, "title": title, "timezone": timezone}
        delay_s = ceil(max((each.delay_ms for each in self.signals), default=0) / 1000 + 0.5)
        settings = {"detection_kind": "track_circuit", "reporting_delay_s": delay_s}
        return document | {
            "lengths_known": False,
            "settings": settings,
            "track": track.written(),
            "signals": signals,
        }


def learn(states: Iterable[LoggedState]) -> LearntRailway:
    """Learn from states in the order of their times. Names play no part."""
    log = Log(states)
    ways = follow_trains(log)
    interiors = find_interiors(log)
    if stray := _stray_joints(log, ways, interiors):
        ways = follow_trains(log, stray)
        interiors = find_interiors(log)
    placed = {section for way in ways for section in way}
    interiors = {section: each for section, each in interiors.items() if section in placed}
    track = _Track(LearntRailway(_joints(log, ways), interiors, [], {}))
    joints = [each for each in _joints(log, ways) if track.meets(each.left, each.entered)]
    signals = [each for each in find_signals(log) if track.has_place(each)]
    known: dict[str, Container[str | None]] = {
        "section": placed,
        "point": {point.machine for each in interiors.values() for point in each.points},
        "signal": {each.name for each in signals},
    }
    logged = {"section": log.sections, "point": log.points, "signal": log.signals}
    unplaced = {kind: [name for name in logged[kind] if name not in known[kind]] for kind in logged}
    return LearntRailway(joints, interiors, signals, unplaced)


def stand_ins(layout: Layout) -> set[str]:
    """The sections that only give a signal at the edge of a log some track to stand on."""
    return {
        section
        for name, signal in layout.signals.items()
        if (section := layout.track.section_at(signal.at)) == _STAND_IN.format(name)
    }


def _stray_joints(
    log: Log, ways: Counter[tuple[str, str]], interiors: dict[str, Interior]
) -> set[frozenset[str]]:
    """Joints that hardly any train took, and that no logged point accounts for.

    Every real log has a few movements, such as those of track machines, that fit no pattern.
    """

    def has_point(section: str) -> bool:
        return any(point.machine or point.candidates for point in interiors[section].points)

    return {
        frozenset(way)
        for way in ways
        if ways[way] + ways[way[::-1]] < _RARE * min(len(log.occupations[each]) for each in way)
        if not any(map(has_point, way))
    }


def _joints(log: Log, ways: Counter[tuple[str, str]]) -> list[FoundJoint]:
    """In the order in which trains first passed them, without a direction that is very rare."""
    first_ms: dict[tuple[str, str], int] = {}
    for own in log.occupations.values():
        for each in reversed(own):
            if each.went_to:
                first_ms[each.section, each.went_to.section] = each.went_to.start_ms
    trains = {
        section: sum(bool(each.came_from or each.went_to) for each in own)
        for section, own in log.occupations.items()
    }
    return [
        FoundJoint(*way, ways[way], trains[way[0]])
        for way in sorted(ways, key=first_ms.__getitem__)
        if ways[way] >= _RARE * ways[way[::-1]]
    ]


class _Track:
    """The `track` of a layout file. An end at which no train showed a neighbour stays open."""

    def __init__(self, railway: LearntRailway) -> None:
        self.pieces: dict[str, dict[str, Any]] = {}
        # For a section and its neighbour, the end of a piece at which it meets that one.
        self._ends: dict[tuple[str, str], Port] = {}
        neighbours: dict[str, Counter[str]] = {}
        for left, entered, passed, _ in railway.joints:
            neighbours.setdefault(left, Counter())[entered] += passed
            neighbours.setdefault(entered, Counter())[left] += passed
        for section, own in neighbours.items():
            self._lay(section, railway.interiors[section], [name for name, _ in own.most_common()])
        for (section, neighbour), end in self._ends.items():
            if other := self._ends.get((neighbour, section)):
                self._connect(end, other)

    def meets(self, one: str, other: str) -> bool:
        return (one, other) in self._ends and (other, one) in self._ends

    def has_place(self, signal: FoundSignal) -> bool:
        before, beyond = signal.place
        return self.meets(before, beyond) if before else self._open_end(beyond) is not None

    def signal(self, found: FoundSignal) -> dict[str, Any]:
        before, beyond = found.place
        if before is None:
            # A signal governs a joint, so one at the edge needs some track in front of it.
            before, edge = _STAND_IN.format(found.name), self._open_end(beyond)
            assert edge
            self.pieces[before] = {"length_m": _PLAIN_M, "ends": ["open", "open"]}
            self._connect(Port(before, "b"), edge)
            self._connect(edge, Port(before, "b"))
        return {"kind": "shunting" if found.shunting else "main", "from": before, "into": beyond}

    def written(self) -> dict[str, dict[str, Any]]:
        """The pieces, with a neighbour's port left out unless two pieces meet twice."""

        def short(end: Any, ends: list[Any]) -> Any:
            is_single = (
                isinstance(end, list)
                and sum(each[0] == end[0] for each in ends if isinstance(each, list)) == 1
            )
            return end[0] if is_single else end

        written = {}
        for name, piece in self.pieces.items():
            ports = [
                key for key in piece if key not in ("section", "length_m", "diverging", "ends")
            ]
            ends = piece.get("ends") or [piece[port] for port in ports]
            shortened = [short(end, ends) for end in ends]
            written[name] = piece | (
                dict(zip(ports, shortened, strict=True)) if ports else {"ends": shortened}
            )
        return written

    def _lay(self, section: str, interior: Interior, neighbours: list[str]) -> None:
        for point in interior.points:
            ends = dict.fromkeys(("tip", "normal", "reverse"), "open")
            # Which leg limits speed is not known.
            self.pieces[point.name] = {
                "section": section,
                "length_m": _POINT_M,
                **ends,
                "diverging": [],
            }
        through = [link for link in interior.links if not (link[0].port or link[1].port)]
        for one, other in (link for link in interior.links if link not in through):
            if one.port and other.port:
                self._connect(one, other)
                self._connect(other, one)
            else:
                end, joint = (one, other) if one.port else (other, one)
                self._ends[section, joint.name] = end
        if interior.points:
            return
        if len(through) == 2:
            ports = ["a1", "b1", "a2", "b2"]
            self.pieces[section] = {"length_m": _POINT_M, **dict.fromkeys(ports, "open")}
            names = [joint.name for link in through for joint in link]
        else:
            self.pieces[section] = {"length_m": _PLAIN_M, "ends": ["open", "open"]}
            names = [joint.name for joint in through[0]] if through else neighbours[:1]
            # The first end is toward where the first train came from, which is drawn on the left.
            names.sort(key=lambda name: (name, section) not in self._ends)
            ports = ["a", "b"] if (names[0], section) in self._ends else ["b", "a"]
        for port, name in zip(ports, names, strict=False):
            self._ends[section, name] = Port(section, port)

    def _connect(self, end: Port, other: Port) -> None:
        piece = self.pieces[end.name]
        if "ends" in piece:
            piece["ends"]["ab".index(end.port)] = list(other)
        else:
            piece[end.port] = list(other)

    def _open_end(self, section: str) -> Port | None:
        ends = self.pieces.get(section, {}).get("ends", ())
        return Port(section, "ab"[ends.index("open")]) if "open" in ends else None
