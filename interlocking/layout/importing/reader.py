"""From an XML file to a layout, by way of the track model that RailJSON has."""

from collections import Counter, defaultdict
from pathlib import PurePath

from msgspec.structs import replace

from interlocking.layout.importing import detection, osm, railml2, railml3
from interlocking.layout.importing.document import parse
from interlocking.layout.importing.imported import Imported
from interlocking.layout.importing.names import LONGEST_ID, Names, tidy
from interlocking.layout.importing.network import Network
from interlocking.layout.importing.routes import ListedRoute
from interlocking.layout.model import Layout, Section
from interlocking.layout.pieces import PORTS, Boundary, End
from interlocking.layout.problems import KeyPath, LayoutError, Problem
from interlocking.layout.railjson import schema
from interlocking.layout.railjson.convert import Converted, convert
from interlocking.layout.railjson.runs import TrackRun, find_runs
from interlocking.layout.railjson.switches import BUILT_IN

MOST_JUNCTIONS = 2000
MOST_SIGNALS = 5000
_TYPES = {shape.kind: name for name, shape in BUILT_IN.items()}


class XmlReader:
    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._lines: dict[str, int] = {}

    def read(self, file: str) -> Imported:
        """The layout, named after the file. Raises LayoutError or EncodingError."""
        network = _network(self._raw)
        things = [(j.origin, "X" if j.kind == "diamond" else "W") for j in network.junctions]
        things += [(signal.origin, "S") for signal in network.signals]
        uses = Counter(origin.id for origin, _ in things)
        if twice := next((origin for origin, _ in things if uses[origin.id] > 1), None):
            message = f"the id '{twice.id}' is used twice; give each its own"
            raise LayoutError([Problem((), message, line=twice.line)])
        names = Names()
        slips = [j.origin for j in network.junctions if j.kind.endswith("slip")]
        names.give(things)
        names.taken |= {names.of[slip.id] + side for slip in slips for side in "ab"}
        self._lines = {names.of[origin.id]: origin.line for origin, _ in things}
        if names.invented:
            listed = ", ".join(names.invented)
            network.assume(f"these have no name of their own, and are called: {listed}")
        infrastructure = _infrastructure(network, names)
        labels = {track: _label(network.labels.get(track, "")) for track in network.lengths_m}
        runs = _runs(network, infrastructure)
        converted = convert(infrastructure, PurePath(file).stem, runs, labels)
        sections = _section_names(network, converted, names)
        layout = _completed(network, converted, names, sections)
        routes = _routes(network, converted, names, sections)
        assumptions = network.assumptions(names.of) + converted.warnings
        counts = network.signals_listed, len(network.detectors)
        return Imported(layout, network.format, assumptions, *counts, routes)

    def line_of(self, path: KeyPath) -> int | None:
        return self._lines.get(str(path[1])) if len(path) > 1 else None


def _network(raw: bytes) -> Network:
    root = parse(raw)
    if root.tag == "osm":
        network = osm.read(root)
    elif root.tag.lower() not in ("railml", "infrastructure"):
        raise root.error("this XML is neither railML nor OpenStreetMap; export it as one of them")
    elif root.get("version")[:1] not in ("", "2", "3"):
        raise root.error(f"railML {root.get('version')} is not known; export it as version 2 or 3")
    else:
        network = (railml3 if any(root.all("netElement")) else railml2).read(root)
    if not any(network.lengths_m.values()):
        raise root.error("it holds no railway track; export the tracks with all their parts")
    if len(network.junctions) > MOST_JUNCTIONS or len(network.signals) > MOST_SIGNALS:
        limits = f"{MOST_JUNCTIONS:,} points or {MOST_SIGNALS:,} signals"
        raise root.error(f"it has over {limits}; export a smaller area")
    return network


def _label(name: str) -> str:
    name = tidy(name)
    if not name or len(name) > LONGEST_ID or name in ("open", "buffer"):
        return "T"
    return f"T{name}" if name[0].isdigit() else name


def _infrastructure(network: Network, names: Names) -> schema.Infrastructure:
    switches = [schema.Switch("", "link", {"A": one, "B": other}) for one, other in network.links]
    for junction in network.junctions:
        kind = _TYPES[junction.kind]
        ends = dict(zip(PORTS[junction.kind], junction.ends, strict=True))
        ports = {theirs: ends[ours] for theirs, ours in BUILT_IN[kind].ports.items()}
        switches.append(schema.Switch(names.of[junction.origin.id], kind, ports))
    signals: list[schema.RailJsonSignal] = [
        schema.SignalOfKnownKind(
            id=names.of[signal.origin.id],
            track=signal.place.track,
            position=signal.place.at_m,
            direction="START_TO_STOP" if signal.forward else "STOP_TO_START",
            stated=signal.kind,
        )
        for signal in network.signals
    ]
    return schema.Infrastructure(
        track_sections=[schema.TrackSection(*track) for track in network.lengths_m.items()],
        switches=switches,
        detectors=network.detectors,
        buffer_stops=network.buffers,
        signals=signals,
        speed_sections=[
            schema.SpeedSection(speed_kmh / 3.6, [schema.TrackRange(track, from_m, to_m)])
            for track, from_m, to_m, speed_kmh in network.speeds
            if speed_kmh > 0
        ],
    )


def _runs(network: Network, infrastructure: schema.Infrastructure) -> list[TrackRun]:
    """The runs of plain track that matter, with the joints that the file lacks."""
    runs = find_runs(infrastructure)
    in_use = [
        run
        for run in runs
        if run.signals or run.detectors_m or isinstance(run.first, End) or isinstance(run.last, End)
    ]
    if in_use and len(in_use) < len(runs):
        count = len(runs) - len(in_use)
        network.assume(f"lone tracks with no point, signal or detector are left out: {count}")
    has_detection = len(network.detectors) >= max(len(network.junctions), 1)
    invent_all = not (network.lists_detectors and has_detection)
    completed, invented = [], []
    for run in in_use or runs:
        run, signals = detection.with_signal_joints(run, invent_all)
        completed.append(detection.with_point_joints(run) if invent_all else run)
        invented += signals
    if invent_all:
        network.assume(
            "train detection is invented: a joint at each signal, and around each point "
            f"({detection.TIP_M:g} m from its tip and {detection.LEG_M:g} m along its legs, or "
            "halfway to the next); check it against the signalling plan"
        )
    elif invented:
        network.assume(f"a joint is invented at signals with no detector: {', '.join(invented)}")
    return completed or runs


def _section_names(network: Network, converted: Converted, names: Names) -> dict[str, str]:
    """The name of each section: the file's own, if one of its sections has the same bounds."""
    bounds: dict[str, set[str]] = defaultdict(set)
    for mark, sections in converted.sections_at.items():
        for section in sections:
            bounds[section].add(mark)
    found = {}
    for origin, marks in network.sections:
        alike = [section for section in bounds if bounds[section] == marks]
        if len(alike) == 1:
            found[alike[0]] = origin
        else:
            network.assume("sections whose detectors bound no one section are not used", origin)
    own = Names()
    own.taken |= {*names.taken, *converted.layout.pieces, *converted.layout.sections}
    own.give([(origin, "T") for origin in found.values()])
    if len(found) < len(converted.layout.sections):
        network.assume("sections without a name are named after their track or their first point")
    return {s: own.of[found[s].id] if s in found else s for s in converted.layout.sections}


def _completed(
    network: Network, converted: Converted, names: Names, sections: dict[str, str]
) -> Layout:
    """The layout with what RailJSON's model has no room for."""
    layout = converted.layout
    diverging = {names.of[junction.origin.id]: junction.diverging for junction in network.junctions}
    pieces = {
        name: replace(
            piece,
            section=sections[piece.section],
            diverging=diverging.get(name, piece.diverging),
            ends={
                port: Boundary(beyond.kind) if isinstance(beyond, Boundary) else beyond
                for port, beyond in piece.ends.items()
            },
        )
        for name, piece in layout.pieces.items()
    }
    shunts = {names.of[signal.origin.id] for signal in network.signals if signal.shunts}
    signals = {n: replace(s, shunts=s.shunts or n in shunts) for n, s in layout.signals.items()}
    # Where yard tracks have main signals, trains run there too.
    signalled = any(s.kind == "main" and s.place.track in network.sidings for s in network.signals)
    sidings = {s for s, t in converted.track_of.items() if t in network.sidings and not signalled}
    return replace(
        layout,
        pieces=pieces,
        signals=signals,
        sections={
            name: Section(use="siding" if old in sidings else "running")
            for old, name in sections.items()
        },
        lengths_known=network.lengths_known,
    )


def _routes(
    network: Network, converted: Converted, names: Names, sections: dict[str, str]
) -> list[ListedRoute]:
    signals = {signal.origin.id: names.of[signal.origin.id] for signal in network.signals}
    routes = []
    for route in network.routes:
        ends = {sections[section] for section in converted.sections_at.get(route.end, ())}
        ends |= {signals[route.end]} if route.end in signals else set()
        points = {names.of[point]: lie for point, lie in route.points.items()}
        routes.append(ListedRoute(route.name, signals.get(route.start), frozenset(ends), points))
    return routes
