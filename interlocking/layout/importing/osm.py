"""OpenStreetMap XML: ways of nodes. The angles at a node tell which ways a train can take."""

import cmath
import math
import re
from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

from interlocking.layout.importing.document import Element
from interlocking.layout.importing.network import (
    BOARDS,
    NO_DIRECTION,
    SLIP_SIDE,
    FoundSignal,
    Junction,
    Network,
    Origin,
    Place,
    begin,
    end,
)
from interlocking.layout.parts import SignalKind
from interlocking.layout.pieces import PieceKind
from interlocking.layout.railjson.schema import TrackEnd, TrackMark

# The first group that the file has is read, so that a town's trams stay out of its station.
_RAILWAYS = (("rail", "narrow_gauge", "preserved"), ("light_rail", "subway"), ("tram",))
_KINDS: dict[str, SignalKind] = {
    "main": "main",
    "combined": "main",
    "minor": "shunting",
    "shunting": "shunting",
    "distant": "distant",
}
_EARTH_RADIUS_M = 6_371_000
_KMH_PER_MPH = 1.609344
_MISSING_BRANCH_M = 100.0


class _Arm(NamedTuple):
    """A track as it leaves a node."""

    end: TrackEnd
    heading: complex  # east and north
    way: str
    is_service: bool


def read(root: Element) -> Network:
    network = Network("OpenStreetMap XML", lists_detectors=False)
    # An editor keeps what was deleted in the file, marked.
    present = [
        e for e in root.children if e.get("action") != "delete" and e.get("visible") != "false"
    ]
    nodes: dict[str, Element] = {}
    for node in present:
        # Overpass may list a node again without its tags.
        if node.tag == "node" and (node.children or node.id not in nodes):
            nodes[node.id] = node
    ways = {e.id: e for e in present if e.tag == "way" and _tags(e).get("railway")}.values()
    groups = ([way for way in ways if _tags(way)["railway"] in group] for group in _RAILWAYS)
    chosen, *others = [group for group in groups if group] or [[]]
    if others:
        network.assume("lighter railways are left out", *(way for group in others for way in group))
    arms = _lay_tracks(network, chosen, nodes)
    for name, own in arms.items():
        _join(network, nodes[name], own)
        _equip(network, nodes[name], own)
    for what, tags in (("derailers", {"derail"}), ("level crossings", {"level_crossing"})):
        network.leave_out(what, [nodes[n] for n in arms if _tags(nodes[n]).get("railway") in tags])
    beside = [n for n in nodes.values() if n.id not in arms and _tags(n).get("railway") == "signal"]
    if beside:
        network.signals_listed += len(beside)
        network.assume("signals that are on no track are left out", *beside)
    return network


def _tags(element: Element) -> dict[str, str]:
    return {tag.get("k"): tag.get("v") for tag in element.children if tag.tag == "tag"}


def _origin(node: Element) -> Origin:
    tags = _tags(node)
    names = tuple(tags.get(key, "") for key in ("ref", "railway:ref", "local_ref", "name"))
    return Origin(node.id, node.line, names)


def _lay_tracks(
    network: Network, ways: list[Element], nodes: dict[str, Element]
) -> dict[str, list[_Arm]]:
    """Makes a track of each step from node to node, and returns the arms at each node."""
    arms: dict[str, list[_Arm]] = defaultdict(list)
    laid: set[frozenset[str]] = set()
    for way in ways:
        tags, refs = _tags(way), list(way.all("nd"))
        # Overpass's `out geom` puts positions in the way itself.
        for nd in refs:
            if nd.get("lat") and nd.get("ref") not in nodes:
                attributes = nd.attributes | {"id": nd.get("ref")}
                nodes[nd.get("ref")] = Element("node", attributes, nd.line)
        for index, (one, other) in enumerate(pairwise(nd.get("ref") for nd in refs)):
            if one not in nodes or other not in nodes:
                network.assume("ways end where the file lacks their nodes", way)
                continue
            if one == other or frozenset((one, other)) in laid:
                continue
            laid.add(frozenset((one, other)))
            track, step = f"{way.id} {index}", _step_m(nodes[one], nodes[other])
            network.add_track(track, abs(step), tags.get("railway:track_ref", ""), way)
            arms[one].append(_Arm(begin(track), step, way.id, "service" in tags))
            arms[other].append(_Arm(end(track), -step, way.id, "service" in tags))
            if tags.get("service") in ("spur", "yard"):
                network.sidings.add(track)
            for key in ("maxspeed", "maxspeed:forward", "maxspeed:backward"):
                if speed := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?(mph|km/h)?", tags.get(key, "")):
                    speed_kmh = float(speed[1]) * (_KMH_PER_MPH if speed[2] == "mph" else 1)
                    network.speeds.append((track, 0.0, abs(step), speed_kmh))
    return arms


def _step_m(one: Element, other: Element) -> complex:
    """Metres east and north. Nodes are near enough for the ground between them to be flat."""
    north = other.number("lat") - one.number("lat")
    east = (other.number("lon") - one.number("lon") + 180) % 360 - 180
    east *= math.cos(math.radians(one.number("lat") + north / 2))
    return complex(east, north) * math.radians(1) * _EARTH_RADIUS_M


def _turn(one: _Arm, other: _Arm) -> float:
    """The angle from one arm to another: positive to the left."""
    return cmath.phase(other.heading * one.heading.conjugate())


def _left_first(arms: list[_Arm]) -> list[_Arm]:
    return sorted(arms, key=lambda arm: -_turn(arms[0], arm))


def _sides(arms: list[_Arm]) -> list[list[_Arm]]:
    """The arms on the two sides of a node, the side with fewer first."""
    one, other = max(combinations(arms, 2), key=lambda pair: abs(_turn(*pair)))
    near = [arm for arm in arms if abs(_turn(one, arm)) <= abs(_turn(other, arm))]
    return sorted((near, [arm for arm in arms if arm not in near]), key=len)


def _join(network: Network, node: Element, arms: list[_Arm]) -> None:
    tags = _tags(node)
    is_switch = tags.get("railway") == "switch"
    if len(arms) == 2 and is_switch and tags.get("railway:switch") != "abandoned":
        # An extract often lacks the branch, but the point is there, and a logger will report it.
        branch = f"{node.id} branch"
        network.add_track(branch, _MISSING_BRANCH_M, "", node)
        network.sidings.add(branch)
        network.add_point(_origin(node), arms[0].end, [arms[1].end, begin(branch)])
        what = "points whose branch is not in the file get a short siding, and may face either way"
        network.assume(what, node)
        return
    if len(arms) < 3:
        if is_switch:
            network.assume("switches without a branch are taken as plain track", node)
        if len(arms) == 2:
            network.links.append((arms[0].end, arms[1].end))
        return
    few, many = _sides(arms) if len(arms) <= 4 else ([], arms)
    if not few:
        network.assume("tracks that meet at no point, diamond or slip end there", node)
    elif len(few) == 1:
        if tags.get("railway:local_operated") == "yes":
            network.assume("hand-worked points are given a machine; see `worked`", node)
        legs = _normal_first(network, node, few[0], many)
        network.add_point(_origin(node), few[0].end, [leg.end for leg in legs])
    else:
        kind: PieceKind = "double_slip" if is_switch else "diamond"
        if tags.get("railway:switch") == "single_slip":
            kind = "single_slip"
            network.assume(SLIP_SIDE, node)
        elif is_switch and tags.get("railway:switch") != "double_slip":
            network.assume("switches where two tracks cross are taken as double slips", node)
        ends = tuple(arm.end for arm in (*_left_first(few), *_left_first(many)))
        network.junctions.append(Junction(_origin(node), kind, ends))


def _normal_first(network: Network, node: Element, tip: _Arm, legs: list[_Arm]) -> list[_Arm]:
    turnout = _tags(node).get("railway:turnout_side")
    if len(legs) == 2 and turnout in ("left", "right"):
        return _left_first(legs)[:: 1 if turnout == "right" else -1]
    network.assume("points are taken to lie normal along the main or the straighter track", node)
    return sorted(legs, key=lambda leg: (leg.is_service, -abs(_turn(tip, leg))))


def _place(network: Network, arm: _Arm) -> Place:
    track = arm.end.track
    return Place(track, network.lengths_m[track] if arm.end.endpoint == "END" else 0.0)


def _equip(network: Network, node: Element, arms: list[_Arm]) -> None:
    tags = _tags(node)
    what = tags.get("railway")
    if what == "buffer_stop" and len(arms) < 3:
        network.buffers.append(TrackMark(node.id, *_place(network, arms[0])))
    elif what in ("train_detection", "axle_counter", "insulated_rail_joint"):
        network.detectors.append(TrackMark(node.id, *_place(network, arms[0])))
    elif what == "signal":
        _signal(network, node, arms)


def _signal(network: Network, node: Element, arms: list[_Arm]) -> None:
    network.signals_listed += 1
    tags = {key.removeprefix("railway:signal:"): value for key, value in _tags(node).items()}
    roles = [
        role
        for role in _KINDS
        if tags.get(role, "no") != "no"
        # A marker board stands for a main signal where the cab shows the aspect.
        and (tags.get(f"{role}:form") != "sign" or role == "main")
        and "yes" not in (tags.get(f"{role}:repeated"), tags.get(f"{role}:deactivated"))
    ]
    if not roles:
        network.assume(BOARDS, node)
        return
    opposed = len(arms) == 2 and arms[0].end.endpoint == arms[1].end.endpoint
    if tags.get("direction") not in ("forward", "backward"):
        network.assume(NO_DIRECTION, node)
        return
    if opposed:
        network.assume("signals between two opposed ways take the direction of the first", node)
    kind, forward = _KINDS[roles[0]], tags["direction"] == "forward"
    if kind == "main" and tags.get(f"{roles[0]}:function") == "block":
        kind = "block"
    behind = (arm for arm in arms if (arm.end.endpoint == "END") == forward)
    place = _place(network, next(behind, arms[0]))
    shunts = kind == "main" and any(_KINDS[role] == "shunting" for role in roles)
    origin = _origin(node)
    if len(arms) > 2:  # the node is a point too
        origin = origin._replace(id=f"{node.id} signal")
    network.signals.append(FoundSignal(origin, kind, place, forward, shunts))
