"""railML 3: net elements joined by relations, with equipment and routes that refer to them."""

from collections import defaultdict
from collections.abc import Iterable

from interlocking.layout.importing.document import Element
from interlocking.layout.importing.network import (
    BOARDS,
    MAIN_ASSUMED,
    NO_DIRECTION,
    FoundRoute,
    FoundSignal,
    Junction,
    Network,
    Origin,
    Place,
    side,
)
from interlocking.layout.parts import SignalKind
from interlocking.layout.railjson.schema import TrackEnd, TrackMark

Pair = tuple[TrackEnd, TrackEnd]

_UNKNOWN_LENGTH_M = 200.0
_ROUNDING_M = 1.0
_OTHER_SIDE = {"left": "right", "right": "left"}
_KINDS: dict[str, SignalKind] = {"distant": "distant", "shunting": "shunting", "block": "block"}
_BRANCHES = ("leftBranch", "rightBranch", "straightBranch", "turningBranch")
_DEMARCATIONS = ("hasDemarcatingTraindetector", "hasDemarcatingBufferstop")


def read(root: Element) -> Network:
    return _Reader(root).read()


def _refs(elements: Iterable[Element]) -> set[str]:
    return {element.get("ref") for element in elements}


def _origin(element: Element, twin: Element | None = None) -> Origin:
    """`twin` is the interlocking's view of the same thing."""
    views = [element, twin] if twin else [element]
    names = [view.of("name", "name") for view in views]
    names += [view.of("designator", "entry") for view in views]
    return Origin(element.id, element.line, tuple(names))


class _Reader:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.network = Network(f"railML {root.get('version') or 3}")
        self.functional = [
            e for part in root.all("functionalInfrastructure") for e in part.children
        ]
        self.interlocking = next(root.all("interlocking"), Element("", {}, 0))
        twins = list(self.interlocking.all("signalIL", "switchIL"))
        self.twins = {twin.of("refersTo", "ref"): twin for twin in twins}
        self.referred = {twin.id: twin.of("refersTo", "ref") for twin in twins}
        # For each track and positioning system, the measure at each share of its length.
        self.measures: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        self.relations: dict[str, Pair] = {}
        self.positions: dict[tuple[str, str], str] = {}  # of a point's left and right

    def _equipment(self, *tags: str) -> list[Element]:
        return [each for group in self.functional for each in group.children if each.tag in tags]

    def read(self) -> Network:
        network = self.network
        self._tracks()
        self._junctions()
        marks = (("trainDetectionElement", network.detectors), ("bufferStop", network.buffers))
        for tag, found in marks:
            for element in self._equipment(tag):
                if spot := self._spot(element):
                    found.append(TrackMark(element.id, *self._place(spot)))
                else:
                    network.assume("what has no spot on a track is left out", element)
        self._routes()
        self._signals()
        self._speeds()
        for section in self.interlocking.all("tvdSection"):
            network.sections.append((_origin(section), _refs(section.all(*_DEMARCATIONS))))
        network.leave_out("derailers", self._equipment("derailerIS"))
        network.leave_out("level crossings", self._equipment("levelCrossingIS"))
        return network

    def _tracks(self) -> None:
        levels = [e for e in self.root.all("level") if e.get("descriptionLevel") == "Micro"]
        micro = _refs(each for level in levels for each in level.all("networkResource"))
        for element in self.root.all("netElement"):
            if element.id not in micro if micro else any(element.all("elementPart")):
                continue
            for mark in element.all("intrinsicCoordinate"):
                for linear in mark.all("linearCoordinate"):
                    measures = self.measures[element.id, linear.get("positioningSystemRef")]
                    measures[mark.number("intrinsicCoord")] = linear.number("measure")
            label = element.of("name", "name") or element.id
            self.network.add_track(element.id, self._length_m(element), label, element)

    def _length_m(self, element: Element) -> float:
        if element.get("length"):
            return element.number("length")
        for linear in element.all("linearCoordinate"):
            measures = self.measures[element.id, linear.get("positioningSystemRef")]
            if 0 in measures and 1 in measures:
                return abs(measures[1] - measures[0])
        for track in self._equipment("track"):
            parts = [part.get("netElementRef") for part in track.all("associatedNetElement")]
            if parts == [element.id] and (length := next(track.all("length"), None)):
                return length.number("value")
        spots = (s for s in self.root.all("spotLocation") if s.get("netElementRef") == element.id)
        self.network.lengths_known = False
        self.network.assume("tracks without a length are given one, only to draw them", element)
        return max([_UNKNOWN_LENGTH_M, *(spot.number("pos") for spot in spots if spot.get("pos"))])

    def _spot(self, element: Element) -> Element | None:
        spots = element.all("spotLocation")
        return next((s for s in spots if s.get("netElementRef") in self.network.lengths_m), None)

    def _along_m(self, location: Element, suffix: str = "") -> float | None:
        """A position on a net element, in any of the three ways that it can be given."""
        track = location.get("netElementRef")
        length_m = self.network.lengths_m[track]
        if location.get(f"pos{suffix}"):
            return location.number(f"pos{suffix}")
        if location.get(f"intrinsicCoord{suffix}"):
            return location.number(f"intrinsicCoord{suffix}") * length_m
        for linear in location.all(f"linearCoordinate{suffix}"):
            known = self.measures[track, linear.get("positioningSystemRef")]
            if 0 in known and 1 in known and known[0] != known[1]:
                return (linear.number("measure") - known[0]) / (known[1] - known[0]) * length_m
        return None

    def _place(self, spot: Element) -> Place:
        track, at_m = spot.get("netElementRef"), self._along_m(spot)
        length_m = self.network.lengths_m[track]
        if at_m is None or not -_ROUNDING_M <= at_m <= length_m + _ROUNDING_M:
            raise spot.error(f"it is not on '{track}'; give a pos from 0 to {length_m:g}")
        return Place(track, min(max(at_m, 0.0), length_m))

    def _junctions(self) -> None:
        """Gathers the ends that meet in one place. The ways between them tell what lies there."""
        passable = self._read_relations()
        equipment = self._equipment("switchIS", "crossing")
        together = [set(pair) for pair in self.relations.values()]
        together += [self._branch_ends(each) for each in equipment if each.tag == "crossing"]
        meeting: dict[TrackEnd, frozenset[TrackEnd]] = {}
        for ends in together:
            merged = frozenset(ends).union(*(meeting.get(each, ()) for each in ends))
            meeting |= dict.fromkeys(merged, merged)
        standing: dict[frozenset[TrackEnd], Element] = {}
        # The parts of a slip are switches too, and must not lend it their names.
        for element in sorted(equipment, key=lambda e: e.get("type") != "switchCrossingPart"):
            place = next((meeting[e] for e in self._ends_at(element) if e in meeting), frozenset())
            if element.tag == "crossing" and len(place) != 4:
                # Passing over it would let routes that cross be set together.
                raise element.error("four net elements must meet at it; give its straightBranch")
            if len(place) < 3:
                self.network.assume("switches without a branch are taken as plain track", element)
            standing[place] = element
        ways: dict[frozenset[TrackEnd], list[Element]] = defaultdict(list)
        for relation in passable:
            ways[meeting[self.relations[relation.id][0]]].append(relation)
        for place, relations in ways.items():
            self._junction(relations, standing.get(place))

    def _read_relations(self) -> list[Element]:
        """Fills `relations`, and returns those that a train can pass."""
        known = {element.id for element in self.root.all("netElement")}
        passable: dict[frozenset[TrackEnd], Element] = {}
        for relation in self.root.all("netRelation"):
            tracks = [relation.of(f"element{letter}", "ref") for letter in "AB"]
            if not known.issuperset(tracks):
                what = "relations to track outside the file are taken as open ends"
                self.network.assume(what, relation)
            if not all(track in self.network.lengths_m for track in tracks):
                continue
            one, other = (
                TrackEnd(track, side(relation.number(f"positionOn{letter}") == 1))
                for track, letter in zip(tracks, "AB", strict=True)
            )
            if one == other:
                raise relation.error("it joins an end to itself; correct its positions")
            self.relations[relation.id] = (one, other)
            if relation.get("navigability") in ("AB", "BA"):
                self.network.assume("one-way relations are taken as passable both ways", relation)
            if relation.get("navigability") != "None":
                passable[frozenset((one, other))] = relation
        return list(passable.values())

    def _branches(self, element: Element, *tags: str) -> list[Pair]:
        names = (branch.get("netRelationRef") for branch in element.all(*tags))
        return [self.relations[name] for name in names if name in self.relations]

    def _branch_ends(self, element: Element) -> set[TrackEnd]:
        return {each for pair in self._branches(element, *_BRANCHES) for each in pair}

    def _ends_at(self, element: Element) -> set[TrackEnd]:
        if (ends := self._branch_ends(element)) or not (spot := self._spot(element)):
            return ends
        track, at_m = self._place(spot)
        return {TrackEnd(track, side(at_m * 2 > self.network.lengths_m[track]))}

    def _junction(self, relations: list[Element], element: Element | None) -> None:
        pairs = [self.relations[relation.id] for relation in relations]
        if len(pairs) == 1:
            self.network.links.append(pairs[0])
            return
        onward: dict[TrackEnd, list[TrackEnd]] = defaultdict(list)
        for one, other in pairs:
            onward[one].append(other)
            onward[other].append(one)
        source = element or relations[0]
        origin = _origin(source, self.twins.get(source.id))
        a1 = max(onward, key=lambda each: len(onward[each]))
        if len(onward[a1]) == len(pairs):
            self._point(origin, source, a1, onward[a1])
            return
        if len(onward) != 4 or len(pairs) > 4 or len(onward[a1]) > 2:
            raise source.error("the ways here are those of no point, diamond or slip; correct them")
        if len(pairs) == 2:
            (a1, b1), (a2, b2) = pairs
            # A relation that no train can pass joins the two ends of one side.
            if any({*pair} in ({a1, b2}, {a2, b1}) for pair in self.relations.values()):
                a2, b2 = b2, a2
            self.network.junctions.append(Junction(origin, "diamond", (a1, a2, b1, b2)))
            return
        straight = [{*pair} for pair in self._branches(source, "straightBranch")]
        b1, b2 = sorted(onward[a1], key=lambda b: (len(onward[b]), {a1, b} not in straight))
        (a2,) = onward.keys() - {a1, b1, b2}
        if b2 not in onward[a2]:
            raise source.error("the ways here are those of no point, diamond or slip; correct them")
        if len(pairs) == 4 and not straight:
            self.network.assume("the straight ways through a double slip are guessed", source)
        ends = (a1, a2, b1, b2)
        slip = Junction(origin, "double_slip" if len(pairs) == 4 else "single_slip", ends)
        self.network.junctions.append(slip)

    def _point(self, origin: Origin, switch: Element, tip: TrackEnd, legs: list[TrackEnd]) -> None:
        sides = {
            leg: hand
            for hand in _OTHER_SIDE
            for pair in self._branches(switch, f"{hand}Branch")
            for leg in pair
            if leg in legs
        }
        through = switch.get("continueCourse") or _OTHER_SIDE.get(switch.get("branchCourse"))
        if through not in sides.values():
            self.network.assume("the normal leg of these points is guessed", origin)
        legs = sorted(legs, key=lambda leg: sides.get(leg, "") != through)
        for leg, position in zip(legs, ("normal", "reverse"), strict=False):
            if leg in sides and len(legs) == 2:
                self.positions[switch.id, sides[leg]] = position
        self.network.add_point(origin, tip, legs)

    def _routes(self) -> None:
        def referred(route: Element, tag: str) -> str:
            name = next((part.of("refersTo", "ref") for part in route.all(tag)), "")
            return self.referred.get(name, name)

        for route in self.interlocking.all("route"):
            points = {}
            for lie in route.all("facingSwitchInPosition", "trailingSwitchInPosition"):
                name = lie.of("refersToSwitch", "ref")
                name = self.referred.get(name, name)
                if position := self.positions.get((name, lie.get("inPosition"))):
                    points[name] = position
            start, end = referred(route, "routeEntry"), referred(route, "routeExit")
            self.network.routes.append(FoundRoute(route.id, start, end, points))

    def _signals(self) -> None:
        network = self.network
        route_ends = {name for route in network.routes for name in (route.start, route.end)}
        shown = (a.of("refersToSignal", "ref") for a in self.interlocking.all("distantAspect"))
        distants = {self.referred.get(name, name) for name in shown}
        for signal in self._equipment("signalIS"):
            network.signals_listed += 1
            twin, spot = self.twins.get(signal.id), self._spot(signal)
            stated = (twin and twin.get("function")) or signal.of("isTrainMovementSignal", "type")
            roles = {child.tag for child in signal.children if child.tag.startswith("is")}
            is_board = bool(roles) or signal.get("isSwitchable") == "false"
            moves_trains = "isTrainMovementSignal" in roles or twin or not is_board
            if not moves_trains or stated == "repeater":
                network.assume(BOARDS, signal)
                continue
            if spot is None:
                network.assume("what has no spot on a track is left out", signal)
                continue
            if spot.get("applicationDirection") not in ("normal", "reverse"):
                network.assume(NO_DIRECTION, signal)
                continue
            kind = _KINDS.get(stated, "main")
            if signal.id in route_ends:
                kind = "shunting" if kind == "shunting" else "main"
            elif kind == "main" and signal.id in distants:
                kind = "distant"
                network.assume("signals that show only distant aspects are distant signals", signal)
            elif not stated:
                network.assume(MAIN_ASSUMED, signal)
            forward = spot.get("applicationDirection") == "normal"
            found = FoundSignal(_origin(signal, twin), kind, self._place(spot), forward)
            network.signals.append(found)

    def _speeds(self) -> None:
        lengths_m = self.network.lengths_m
        for section in self._equipment("speedSection"):
            for part in section.all("associatedNetElement"):
                if (track := part.get("netElementRef")) in lengths_m and section.get("maxSpeed"):
                    from_m, to_m = self._along_m(part, "Begin"), self._along_m(part, "End")
                    if from_m is None or to_m is None:
                        from_m, to_m = 0.0, lengths_m[track]
                    self.network.speeds.append((track, from_m, to_m, section.number("maxSpeed")))
