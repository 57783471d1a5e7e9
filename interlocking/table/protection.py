"""S7: finds the flank and head-on protection of a way."""

from collections.abc import Iterable

from interlocking.layout.pieces import OPPOSITE, Boundary, End, Passage
from interlocking.table.paths import Way
from interlocking.table.plan import Lies, Protection
from interlocking.table.survey import HOLDABLE_SIGNALS, Survey


class FlankSearch:
    """Walks outward from each open side of a route, to the first thing that can stop a vehicle.

    A point that the route already needs the other way cannot protect it, so the duty is handed
    on to whatever lies beyond that point.
    """

    def __init__(self, survey: Survey, way: Way, fixed: Lies) -> None:
        self._survey = survey
        self._pieces = {passage.piece for passage in way}
        self._sections = set(survey.sections(way))
        self._fixed = dict(fixed)
        self.unprotected: list[str] = []

    def protect(self, passages: Iterable[Passage]) -> Protection:
        points: Lies = {}
        signals: list[str] = []
        between: list[str] = []
        for passage in passages:
            for port in sorted(self._survey.layout.pieces[passage.piece].ends):
                if port not in (passage.entry, passage.exit):
                    self._search(End(passage.piece, port), points, signals, between)
        sections = (section for section in between if section not in self._sections)
        return Protection(points, _unique(signals), _unique(sections))

    def _search(self, side: End, points: Lies, signals: list[str], between: list[str]) -> None:
        survey, track = self._survey, self._survey.track
        pending: list[tuple[Way, End]] = [((), side)]
        seen = set()
        while pending:
            way, left = pending.pop()
            entered = track.beyond(left)
            if self._take(track.derailers_at.get(left), "on", points):
                between += survey.sections(way)
            elif isinstance(entered, Boundary):
                if entered.kind == "open":
                    self.unprotected.append(side.piece)
            elif signal := survey.signal_at(entered, HOLDABLE_SIGNALS):
                signals.append(signal)
                between += survey.sections(way)
            elif entered.piece in self._pieces or entered in seen:
                between += survey.sections(way)
            elif (lie := survey.lie_toward(entered)) and self._take(
                lie[0], OPPOSITE[lie[1]], points
            ):
                # Movements over the protecting point are harmless, so its section is left out.
                between += (s for s in survey.sections(way) if s != track.section_at(entered))
            elif survey.length_m(way) > survey.layout.settings.protection_reach_m:
                self.unprotected.append(side.piece)
            else:
                seen.add(entered)
                pending += [((*way, p), p.left) for p in reversed(track.passages(entered))]

    def _take(self, name: str | None, position: str, points: Lies) -> bool:
        """Uses a point or a derailer as protection, if the route can have it lie that way."""
        if name is None or self._fixed.get(name, position) != position:
            return False
        together = self._survey.with_couplings(self._fixed | {name: position})
        if together is None:
            return False
        self._fixed = together
        points.update(self._survey.with_couplings({name: position}) or {})
        return True


def head_on(survey: Survey, left: End, reach_m: float) -> Protection:
    """The signals that face a route's far end, and the track up to them.

    The search stops at a point that can turn an opposing movement away. Locking it would bar
    the route onward, and any route over it toward this one conflicts in any case.
    """
    signals: list[str] = []
    between: list[str] = []
    pending: list[tuple[Way, End]] = [((), left)]
    seen = set()
    while pending:
        way, left = pending.pop()
        entered = survey.track.beyond(left)
        if isinstance(entered, Boundary) or entered in seen:
            continue
        seen.add(entered)
        if signal := survey.signal_at(entered, HOLDABLE_SIGNALS):
            signals.append(signal)
            between += survey.sections(way)
        elif not survey.lie_toward(entered) and not (
            way and survey.signal_at(left, HOLDABLE_SIGNALS)
        ):
            onward = (((*way, p), p.left) for p in reversed(survey.track.passages(entered)))
            pending += [step for step in onward if survey.length_m(step[0]) < reach_m]
    return Protection({}, _unique(signals), _unique(between))


def _unique(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))
