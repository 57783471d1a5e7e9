"""Puts a diagram together: the track and symbols first, then each name where there is room."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from interlocking.drawing import symbols
from interlocking.drawing.canvas import (
    Canvas,
    around,
    at,
    element,
    name_field,
    path_data,
    tag,
    text,
)
from interlocking.drawing.equipment import longest_way, middle_of, position_equipment
from interlocking.drawing.folding import Folding
from interlocking.drawing.geometry import Box, Polyline, Pose, Spot, length, pose_at, pose_at_end
from interlocking.drawing.placement import place
from interlocking.drawing.rails import Rails
from interlocking.drawing.sizes import (
    NAME_HEIGHT_PX,
    SIGNAL_GAP_PX,
    SIGNAL_LENGTH_PX,
    name_width_px,
)
from interlocking.layout.model import Layout
from interlocking.layout.pieces import SLIPS, Boundary, End

_TITLE_CHARACTER_PX = 14


class Scene:
    """A layout's whole diagram: its markup, its bounds and the borders of its rows."""

    def __init__(self, layout: Layout, *, on_paper: bool = False) -> None:
        self._layout = layout
        self._shape = place(layout)
        self._positions = position_equipment(layout, self._shape)
        self._folding = Folding(layout, self._shape, self._positions, on_paper)
        self._canvas = Canvas()
        self._parts: dict[str, list[str]] = defaultdict(list)
        rails = Rails(layout, self._shape, self._folding, self._canvas)
        for name in sorted(layout.sections):
            self._parts[name] += rails.strokes(name)
        marks = tag("g", "marks", *rails.marks())
        self._draw_symbols()
        # The names that must stand closest to their element choose first.
        self._name_equipment()
        ends = list(self._named_ends())
        self._name_sections()
        self._name_lines_and_groups()
        self.markup = "".join(
            [
                *self._stations(),
                *self._elements("crossing", "section"),
                marks,
                *ends,
                *self._elements("point", "derailer", "signal", "line", "group"),
                *self._train_numbers(),
            ]
        )
        self.bounds = self._canvas.bounds
        self.row_borders = self._folding.borders

    def _elements(self, *kinds: str) -> Iterator[str]:
        for kind in kinds:
            for name in (name for name, each in self._layout.elements.items() if each == kind):
                yield element(kind, name, *self._parts[name])

    def _draw_symbols(self) -> None:
        layout, canvas = self._layout, self._canvas
        for name in layout.signals:
            pose = self._signal_pose(name)
            canvas.cover_line([pose.step(-9), pose.step(9 - SIGNAL_LENGTH_PX)], half_width=9)
            self._parts[name].append(at(pose, symbols.signal(layout.signals[name].kind)))
        for name, pose in self._positions.derailers.items():
            pose = self._folding.pose(pose)
            canvas.cover_line([pose.spot, pose.step(1)], half_width=9)
            self._parts[name].append(at(pose, symbols.DERAILER))
        for name in layout.track.machines:
            self._parts[name].append(at(self._machine_spot(name), symbols.POINT))
        for name in layout.crossings:
            road = self._road(name)
            canvas.cover_line(road, half_width=symbols.ROAD_WIDTH_PX / 2)
            self._parts[name] += (tag("path", c, d=path_data([road])) for c in ("road", "lane"))
            side = symbols.road_side(layout.crossings[name].barriers.pairs > 0)
            for track, end in ((road[1], road[0]), (road[-2], road[-1])):
                outward = (end - track) / abs(end - track)
                pose = Pose(track + outward * symbols.BARRIER_OFFSET_PX, outward * 1j)
                canvas.cover(Box.around([pose.step(-38, -14), pose.step(14, 4)]))
                canvas.cover(Box.around([pose.step(-16), pose.step(-16, -30)], margin=3))
                self._parts[name].append(at(pose, side))

    def _signal_pose(self, name: str) -> Pose:
        """Where a signal is drawn: on the right of its track, in the direction of travel (H2)."""
        pose = self._folding.pose(self._positions.signals[name])
        return Pose(pose.step(0, symbols.SIGNAL_OFFSET_PX), pose.heading)

    def _machine_spot(self, machine: str) -> Spot:
        name = self._layout.track.machines[machine]
        if self._layout.pieces[name].kind not in SLIPS:
            return self._folding.spot(self._shape.ways[End(name, "tip")][0])
        legs = [self._shape.ways[End(name, machine[-1] + number)] for number in "12"]
        return self._folding.spot(sum(pose_at(leg, 16).spot for leg in legs) / 2)

    def _road(self, crossing: str) -> Polyline:
        poses = [self._folding.pose(pose) for pose in self._positions.roads[crossing]]
        across = poses[0].heading * 1j
        across *= 1 if across.imag >= 0 else -1
        spots = sorted((pose.spot for pose in poses), key=lambda spot: (spot / across).real)
        reach = across * symbols.ROAD_REACH_PX
        return [spots[0] - reach, *spots, spots[-1] + reach]

    def _name(self, name: str, *choices: Spot, near: Spot) -> None:
        places = [*choices, *around(near, name_width_px(name))]
        self._parts[name].append(self._canvas.name(name, places))

    def _name_equipment(self) -> None:
        layout = self._layout
        for name in sorted(layout.signals):
            pose, half = self._signal_pose(name), name_width_px(name) / 2
            behind = pose.step(-SIGNAL_LENGTH_PX - half - 5)
            beside = [pose.step(-half - shift, 22) for shift in (0, 12, 24)]
            self._name(
                name, behind, *beside, pose.step(half + 6), near=pose.step(-SIGNAL_LENGTH_PX / 2)
            )
        for name in sorted(layout.track.machines):
            spot = self._machine_spot(name)
            self._name(name, spot - 23j, spot + 23j, near=spot)
        for name, pose in sorted(self._positions.derailers.items()):
            spot = self._folding.pose(pose).spot
            self._name(name, spot + 23j, spot - 23j, near=spot)
        for name in sorted(layout.crossings):
            road = self._road(name)
            aside = name_width_px(name) / 2 + 20
            self._name(name, road[0] + aside + 6j, road[-1] - aside - 6j, near=road[0] - 8j)

    def _name_sections(self) -> None:
        for name in sorted(self._layout.sections):
            way = longest_way(self._layout, self._shape, name)
            spots = [
                self._folding.spot(pose_at(way, share * length(way)).spot)
                for share in (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.1)
            ]
            beside = [spot + side for side in (-18j, 18j) for spot in spots]
            # Close behind a signal's name, it would read as a part of that.
            half = complex(name_width_px(name) + 2 * SIGNAL_GAP_PX, NAME_HEIGHT_PX) / 2
            boxes = (Box.around([spot - half, spot + half]) for spot in beside)
            roomy = islice((box.centre for box in boxes if self._canvas.is_free(box)), 1)
            self._name(name, *roomy, *beside, near=spots[0])

    def _named_ends(self) -> Iterator[str]:
        """Ends that routes can lead to by name, and where broken track goes on."""
        for end, way in sorted(self._shape.ways.items()):
            beyond, pose = self._layout.track.beyond(end), self._folding.pose(pose_at_end(way))
            if isinstance(beyond, Boundary):
                name = beyond.name
            else:
                name = self._layout.track.section_at(beyond) if end in self._shape.broken else None
            if name is None or (isinstance(beyond, Boundary) and name in self._layout.elements):
                continue
            width = name_width_px(name)
            field = self._canvas.name(name, [pose.step(width / 2 + 22), *around(pose.spot, width)])
            yield element("end", name, field) if isinstance(beyond, Boundary) else field

    def _name_lines_and_groups(self) -> None:
        layout = self._layout
        for name, line in sorted(layout.lines.items()):
            spot = middle_of(layout, self._shape, line.sections[len(line.sections) // 2])
            stations = sorted(line.between, key=lambda s: self._station_centre(s).real)
            half = name_width_px(name) / 2 + 4
            choices = around(self._folding.spot(spot), 2 * half + 40, near=40)
            centre = self._canvas.find_room(2 * half + 40, NAME_HEIGHT_PX, choices)
            self._parts[name].append(name_field(name, centre))
            for station, side in zip(stations, (-1, 1), strict=True):
                arrow = symbols.direction_arrow(station)
                self._parts[name].append(at(Pose(centre + side * half, side), arrow))
        for name, group in sorted(layout.local_groups.items()):
            first = group.points[0]
            pose = self._positions.derailers.get(first)
            spot = self._folding.spot(pose.spot) if pose else self._machine_spot(first)
            self._parts[name].append(self._canvas.name(name, around(spot, 60, near=40)))

    def _station_spots(self, station: str) -> list[Spot]:
        sections = self._layout.stations[station].sections
        return [middle_of(self._layout, self._shape, section) for section in sections]

    def _station_centre(self, station: str) -> Spot:
        return Box.around(self._station_spots(station)).centre

    def _stations(self) -> Iterator[str]:
        for name in sorted(self._layout.stations, key=lambda s: (self._station_centre(s).real, s)):
            spots = self._station_spots(name)
            middle = sorted(spots, key=lambda spot: spot.real)[len(spots) // 2]
            in_row = (s for s in spots if self._folding.row_of(s) == self._folding.row_of(middle))
            box = Box.around(map(self._folding.spot, in_row))
            width = len(name) * _TITLE_CHARACTER_PX
            top = complex(box.centre.real, box.top - 52)
            centre = self._canvas.find_room(width, 20, [top, *around(top, width, near=10)])
            title = tag("text", "", text(name), y=6)
            yield tag("g", "station", at(centre, title), data_station=name)

    def _train_numbers(self) -> Iterator[str]:
        for name in sorted(self._layout.sections):
            tips = (End(piece, "tip") for piece in self._layout.track.pieces_of[name])
            # Of a point's legs, the tip is the one that every train runs over.
            leg = next((self._shape.ways[tip] for tip in tips if tip in self._shape.ways), None)
            if leg:
                spot = pose_at(leg, max(length(leg) / 2, 30)).spot
            else:
                spot = middle_of(self._layout, self._shape, name)
            classes = "train cramped" if leg else "train"
            yield tag("g", classes, at(self._folding.spot(spot)), data_train_on=name)
