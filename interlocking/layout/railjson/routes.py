"""A RailJSON file's own routes, in the layout's names."""

from typing import Any

import msgspec

from interlocking.layout.importing.routes import ListedRoute
from interlocking.layout.pieces import lie_toward
from interlocking.layout.railjson.convert import Converted
from interlocking.layout.railjson.schema import Infrastructure, Route
from interlocking.layout.railjson.switches import shapes


def listed_routes(infrastructure: Infrastructure, converted: Converted) -> list[ListedRoute]:
    """The routes that say which way they start. Those of RailJSON 3.0 do not."""
    known = shapes(infrastructure)
    types = {switch.id: switch.switch_type for switch in infrastructure.switches}
    own = {t.id: t for t in (*infrastructure.switch_types, *infrastructure.extended_switch_types)}
    buffers = {buffer.id for buffer in infrastructure.buffer_stops}

    def lies(switch: str, group: str) -> dict[str, str]:
        if switch not in types or (piece := converted.layout.pieces.get(switch)) is None:
            return {}
        ways = own[types[switch]].groups.get(group, []) if types[switch] in own else []
        theirs = [ways[0].src, ways[0].dst] if len(ways) == 1 else group.split("_")
        ports = known[types[switch]].ports
        found = (lie_toward(switch, piece, ports[port]) for port in theirs if port in ports)
        return dict(lie for lie in found if lie)

    routes = []
    for route in filter(None, map(_route, infrastructure.routes or ())):
        forward, last = route.entry_point_direction == "START_TO_STOP", route.exit_point.id
        start = converted.signal_at.get((route.entry_point.id, forward))
        ends = {converted.signal_at.get((last, way), last) for way in (True, False)}
        if last in buffers:
            ends = converted.sections_at.get(last, ends)
        points = {
            machine: lie
            for switch, group in route.switches_directions.items()
            for machine, lie in lies(switch, group).items()
        }
        routes.append(ListedRoute(route.id, start, frozenset(ends), points))
    return routes


def _route(listed: Any) -> Route | None:
    try:
        return msgspec.convert(listed, Route)
    except msgspec.ValidationError:
        return None
