"""Makes a layout from a sketch whose track is joined up and whose names are distinct."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from typing import Any, TypeVar

from msgspec import UNSET, Struct
from msgspec.structs import replace

from interlocking.drawing.geometry import simplified
from interlocking.layout.crossing import Approach, CrossingTrack
from interlocking.layout.model import ROUTE_SIGNALS, Derailer, Layout, Section, Signal
from interlocking.layout.parts import Line, Station, TimetableService
from interlocking.layout.pieces import SLIPS, End, Piece, machines
from signalbox.editor.sketch import Part, Position, Sketch, SketchCrossing, SketchPiece

# These stand in for lengths that nobody has given. The layout then says that it knows none.
_PLAIN_M, _JUNCTION_M = 1000.0, 100.0

_Struct = TypeVar("_Struct", bound=Struct)


def is_worked(piece: SketchPiece) -> bool:
    return piece.kind == "point" or piece.kind in SLIPS


class Builder:
    """The `layout` of a sketch, with the name that each id has in it."""

    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch
        self._pieces = {piece.id: piece for piece in sketch.pieces}
        self._section_names = {section.id: section.name for section in sketch.sections}
        self.piece_names = self._name_pieces()
        self._neighbours: dict[str, set[str]] = {each.id: set() for each in sketch.sections}
        for piece in sketch.pieces:
            ends = (end for end in piece.ends.values() if isinstance(end, End))
            self._neighbours[piece.section].update(self._pieces[end.piece].section for end in ends)
        pieces = {self.piece_names[piece.id]: self._piece(piece) for piece in sketch.pieces}
        # The present name of each element of the opened layout that is still there.
        parts = (*sketch.sections, *sketch.signals, *sketch.derailers, *sketch.crossings)
        self.names = {part.id: part.name for part in parts if not part.is_new}
        self._movable = {each.name for each in sketch.derailers}
        for each in filter(is_worked, sketch.pieces):
            present = machines(each.name, pieces[each.name])
            self._movable.update(present)
            if not each.is_new:
                self.names.update(zip(machines(each.id, pieces[each.name]), present, strict=True))
        self.layout = self._layout(pieces)

    def _layout(self, pieces: dict[str, Piece]) -> Layout:
        sketch, rest = self._sketch, self._sketch.rest
        measured = [self.piece_names[p.id] for p in sketch.pieces if p.length_m is not None]
        is_known = len(measured) == len(pieces) and not sketch.approximate
        lines = {name: self._line(line) for name, line in rest.lines.items()}
        groups = {name: self._points(group.points) for name, group in rest.local_groups.items()}
        return replace(
            rest,
            lengths_known=is_known,
            measured=tuple(sorted(measured)) if measured and not is_known else UNSET,
            pieces=pieces,
            sections={each.name: _taken(Section, each) for each in sketch.sections},
            signals={
                each.name: _taken(
                    Signal,
                    each,
                    at=self._end(each.at),
                    passable=each.passable and each.kind in ROUTE_SIGNALS,
                    starts_train_routes=each.starts_train_routes or each.kind != "exit",
                )
                for each in sketch.signals
            },
            derailers={e.name: _taken(Derailer, e, at=self._end(e.at)) for e in sketch.derailers},
            crossings={
                each.name: replace(
                    each.entry,
                    tracks={n: self._track(each, track) for n, track in each.entry.tracks.items()},
                )
                for each in sketch.crossings
            },
            stations=self._stations(),
            lines={name: line for name, line in lines.items() if line.sections},
            local_groups={
                name: replace(rest.local_groups[name], points=points)
                for name, points in groups.items()
                if points
            },
            coupled_points=tuple(g for g in map(self._points, rest.coupled_points) if len(g) > 1),
            forbidden_routes=tuple(map(self._route, rest.forbidden_routes)),
            timetable={number: self._service(each) for number, each in rest.timetable.items()},
            drawing=dict(self._drawing()),
        )

    def _name_pieces(self) -> dict[str, str]:
        """A piece that the user does not name keeps its name, or else takes its section's."""
        names = {piece.id: piece.name for piece in filter(is_worked, self._sketch.pieces)}
        taken = set(names.values())
        # In a file, a piece's name hides a section of the same name.
        changed = {n for id, name in self._section_names.items() if id != name for n in (id, name)}
        for piece in self._sketch.pieces:
            if not (piece.id in names or piece.is_new or piece.id in taken or piece.id in changed):
                names[piece.id] = piece.id
        taken.update(names.values())
        sections = set(self._section_names.values())
        for piece in (each for each in self._sketch.pieces if each.id not in names):
            section = self._section_names[piece.section]
            numbered = (name for n in count(2) if (name := f"{section}/{n}") not in sections)
            name = section if section not in taken else next(n for n in numbered if n not in taken)
            names[piece.id] = name
            taken.add(name)
        return names

    def _end(self, end: End) -> End:
        return End(self.piece_names[end.piece], end.port)

    def _piece(self, piece: SketchPiece) -> Piece:
        usual_m = _PLAIN_M if piece.kind == "plain" else _JUNCTION_M
        return _taken(
            Piece,
            piece,
            section=self._section_names[piece.section],
            length_m=next(m for m in (piece.length_m, piece.assumed_m, usual_m) if m is not None),
            ends={p: self._end(e) if isinstance(e, End) else e for p, e in piece.ends.items()},
            worked=piece.worked if is_worked(piece) else "machine",
        )

    def _drawing(self) -> Iterator[tuple[str, Any]]:
        for piece in self._sketch.pieces:
            name = self.piece_names[piece.id]
            ways = {port: _corners(way) for port, way in piece.ways.items()}
            if piece.kind != "plain":
                yield name, next(iter(ways.values()))[:1]
                yield from ((f"{name}/{port}", way[1:]) for port, way in ways.items())
                continue
            yield name, ways["b"]
            for port, end in piece.ends.items():
                if (
                    isinstance(end, End)
                    and self._pieces[end.piece].ways[end.port][-1] != ways[port][-1]
                ):
                    yield f"{name}/{port}", ways[port][-1:]
        for crossing in self._sketch.crossings:
            yield f"{crossing.name}/road", tuple(spot for _, spot in sorted(crossing.road.items()))

    def _present(self, former: Iterable[str], existing: Collection[str]) -> tuple[str, ...]:
        """Elements under their present names. One that was drawn afresh counts by its name."""
        others = set(existing) - set(self.names.values())
        found = (self.names.get(name, name if name in others else None) for name in former)
        return tuple(name for name in found if name is not None)

    def _points(self, former: Iterable[str]) -> tuple[str, ...]:
        return self._present(former, self._movable)

    def _stations(self) -> dict[str, Station]:
        stations = self._sketch.rest.stations.values()
        rank = {id: index for each in stations for index, id in enumerate(each.sections)}
        members: dict[str, list[str]] = {}
        for section in sorted(self._sketch.sections, key=lambda s: rank.get(s.id, len(rank))):
            if section.station:
                members.setdefault(section.station, []).append(section.name)
        return {name: Station(sections=tuple(sections)) for name, sections in members.items()}

    def _outward(self, listed: Iterable[str], start: Collection[str], cut: set[str]) -> list[str]:
        """Some sections and the neighbours that joints cut from `cut`, in order from `start`."""
        found = [id for id in listed if id in self._section_names]
        offcuts = {s.id for s in self._sketch.sections if cut & {s.id, s.origin}} - {*found, *start}
        if not offcuts:
            return found
        for id in found:
            found += sorted(self._neighbours[id] & offcuts - set(found))
        reached = [id for id in found if not self._neighbours[id].isdisjoint(start)][:1]
        for id in reached:
            reached += sorted(self._neighbours[id].intersection(found) - set(reached))
        return reached + [id for id in found if id not in reached]

    def _line(self, line: Line) -> Line:
        start = {each.id for each in self._sketch.sections if each.station == line.between[0]}
        ids = self._outward(line.sections, start, set(line.sections))
        return replace(line, sections=tuple(self._section_names[id] for id in ids))

    def _track(self, crossing: SketchCrossing, track: CrossingTrack) -> CrossingTrack:
        def name(id: str) -> str:
            return self._section_names.get(id, id.strip())

        origins = {each.id: each.origin for each in self._sketch.sections}
        approaches: list[str | Approach] = []
        for given, side in zip(track.approaches, track.sides, strict=True):
            others = set(track.sections) - set(side.sections)
            cut = {*side.sections, origins.get(track.island or "") or ""}
            ids = self._outward(side.sections[::-1], others, set() if crossing.is_new else cut)
            sections = tuple(map(name, ids[::-1] or side.sections))
            approach = replace(side, sections=sections, halt=side.halt and name(side.halt))
            is_bare = isinstance(given, str) and len(sections) == 1
            approaches.append(sections[0] if is_bare else approach)
        island = track.island and name(track.island)
        return replace(track, island=island, approaches=tuple(approaches))

    def _service(self, service: TimetableService) -> TimetableService:
        def name(former: str) -> str:
            return self.names.get(former, former)

        return replace(
            service,
            start=name(service.start),
            destination=name(service.destination),
            calls=tuple(replace(call, track=name(call.track)) for call in service.calls),
        )

    def _route(self, route: str) -> str:
        """A route's name, which is made of the names of elements."""
        former = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        pattern = rf"(?<![^-/+])(?:{former})(?![^-/+])"
        return re.sub(pattern, lambda found: self.names.get(found[0], found[0]), route)


def _taken(shape: type[_Struct], part: Part, **changed: Any) -> _Struct:
    return shape(**{name: getattr(part, name) for name in shape.__struct_fields__} | changed)


def _corners(way: list[Position]) -> tuple[Position, ...]:
    return tuple((spot.real, spot.imag) for spot in simplified([complex(*each) for each in way]))
