"""The part of a site that one round keeps to, so that its steps often bear on each other."""

from random import Random

from interlocking.checking.explorer.monitored_simulation import MonitoredSimulation
from interlocking.layout.pieces import Boundary
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

_MOST_ROUTES = 16


class ExploredArea:
    """Some neighbouring routes, chosen at random, and the elements on and beside them."""

    def __init__(self, monitored: MonitoredSimulation, random: Random) -> None:
        self._monitored = monitored
        self._layout = layout = monitored.layout
        self._random = random
        self.routes = self._neighbouring_routes()
        # Sections occupied at random would reach the road faster than any crossing is designed for.
        automatic = [x for x in layout.crossings.values() if x.is_automatic]
        self.crossing_sections = {
            s for x in automatic for track in x.tracks.values() for s in track.sections
        }
        self.elements = self._chosen_elements()

    def _neighbouring_routes(self) -> list[RoutePlan]:
        others = list(derive_table(self._layout).routes.values())
        self._random.shuffle(others)
        chosen: list[RoutePlan] = []
        reached: set[str] = set()
        while others and len(chosen) < _MOST_ROUTES:
            touching = (plan for plan in others if reached.intersection(track_of(plan)))
            others.remove(plan := next(touching, others[0]))
            chosen.append(plan)
            reached.update(track_of(plan))
        return chosen

    def _chosen_elements(self) -> dict[str, list[str]]:
        layout, track = self._layout, self._layout.track
        sections = {s for plan in self.routes for s in track_of(plan)} or set(layout.sections)
        sections |= {
            s for line in layout.lines.values() for s in line.sections
        } | self.crossing_sections
        home = {name: layout.pieces[piece].section for name, piece in track.machines.items()}
        home |= {name: track.section_at(signal.at) for name, signal in layout.signals.items()}
        home |= {name: name for name in layout.sections}
        elements: dict[str, list[str]] = {}
        for name, kind in layout.elements.items():
            if name not in home or home[name] in sections:
                elements.setdefault(kind, []).append(name)
        return elements

    def any_element(self, *kinds: str) -> str | None:
        present = [self.elements[kind] for kind in kinds if kind in self.elements]
        return self._random.choice(self._random.choice(present)) if present else None

    def any_route(self, *states: str) -> RoutePlan | None:
        plans = [plan for plan in self.routes if self._monitored.state(plan.name) in states]
        return self._random.choice(plans) if plans else None

    def is_open(self, section: str) -> bool:
        track = self._layout.track
        ends = (track.beyond(end) for end in track.ends_of(section))
        return any(isinstance(end, Boundary) and end.kind == "open" for end in ends)

    def is_vacant(self, section: str) -> bool:
        """Whether a train could have been left standing in this section."""
        # A section with no detection reports nothing.
        shown = self._monitored.shown.get(section, {"state": "clear", "locked": False})
        on_line = any(section in line.sections for line in self._layout.lines.values())
        return not (
            shown["state"] != "clear"
            or shown["locked"]
            or on_line
            or section in self.crossing_sections
        )


def track_of(plan: RoutePlan) -> tuple[str, ...]:
    overlaps = (section for overlap in plan.overlaps for section in overlap.sections)
    return (*plan.approach, *plan.sections, *overlaps, *plan.ahead)
