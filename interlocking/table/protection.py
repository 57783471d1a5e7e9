"""Finds the flank and head-on protection of a way (S7)."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from interlocking.layout.pieces import OPPOSITE, Boundary, End, Passage
from interlocking.table.paths import Way
from interlocking.table.plan import Lies, Protection, RoutePlan
from interlocking.table.survey import HOLDABLE_SIGNALS, TrackSurvey

_Step = tuple[Way, End]  # the way so far, and the end by which it leaves


class _FlankResult(Struct):
    points: Lies = {}
    signals: list[str] = []
    between: list[str] = []
    beyond_points: dict[str, list[_Step]] = {}


class FlankSearch:
    """Walks outward from each open side of a route, to the first thing that can stop a vehicle.

    A point that the route already needs the other way cannot protect it, so the duty is handed
    on to whatever lies beyond that point.
    """

    def __init__(self, survey: TrackSurvey, way: Way, fixed: Lies) -> None:
        self._survey = survey
        self._pieces = {passage.piece for passage in way}
        self._sections = set(survey.sections(way))
        self._fixed = survey.with_couplings(fixed) or dict(fixed)
        self.unprotected: list[str] = []
        self.diamonds: list[str] = []

    def protect(self, passages: Iterable[Passage]) -> Protection:
        found = _FlankResult()
        for passage in passages:
            for port in sorted(self._survey.layout.pieces[passage.piece].ends):
                is_side = port not in (passage.entry, passage.exit)
                if is_side and not self._search([((), End(passage.piece, port))], found):
                    self.unprotected.append(passage.piece)
        substitutes = {}
        for point, beyond in found.beyond_points.items():
            substitute, fixed = _FlankResult(), self._fixed
            if self._search(beyond, substitute):
                substitutes[point] = self._protection(substitute, {})
            self._fixed = fixed
        return self._protection(found, substitutes)

    def _protection(self, found: _FlankResult, substitutes: dict[str, Protection]) -> Protection:
        sections = (section for section in found.between if section not in self._sections)
        return Protection(found.points, _unique(found.signals), _unique(sections), substitutes)

    def _search(self, pending: list[_Step], found: _FlankResult) -> bool:
        """Whether every branch is protected."""
        survey, track = self._survey, self._survey.track
        seen, protected = set(), True
        while pending:
            way, left = pending.pop()
            entered = track.beyond(left)
            if self._take(track.derailers_at.get(left), "on", found.points):
                found.between += survey.sections(way)
            elif isinstance(entered, Boundary):
                # Where trains run and nothing can stop them, they can at least be seen.
                if entered.kind == "open" or any(
                    survey.signal_at(passage.entered, ("block",)) for passage in way
                ):
                    protected = False
                    found.between += survey.sections(way)
            elif signal := survey.signal_at(entered, HOLDABLE_SIGNALS):
                found.signals.append(signal)
                found.between += survey.sections(way)
            elif entered.piece in self._pieces or entered in seen:
                found.between += survey.sections(way)
                lie = survey.lie_toward(entered)
                if entered.piece in self._pieces and (not lie or self._fixed[lie[0]] == lie[1]):
                    found.between.append(track.section_at(entered))
            elif (lie := survey.lie_toward(entered)) and self._take(
                lie[0], OPPOSITE[lie[1]], found.points
            ):
                # Movements over the protecting point are harmless, so its section is left out.
                found.between += (s for s in survey.sections(way) if s != track.section_at(entered))
                found.beyond_points[lie[0]] = _steps(survey, way, entered)
            elif survey.length_m(way) > survey.layout.settings.protection_reach_m:
                protected = False
                found.between += survey.sections(way)
            else:
                seen.add(entered)
                if survey.layout.pieces[entered.piece].kind == "diamond":
                    self.diamonds.append(track.section_at(entered))
                pending += _steps(survey, way, entered)
        return protected

    def _take(self, name: str | None, position: str, points: Lies) -> bool:
        """Uses a point or a derailer as protection, if the route can have it lie that way."""
        if name is None or self._fixed.get(name, position) != position:
            return False
        together = self._survey.with_couplings({name: position})
        if together is None or not self._survey.can_lock(together):
            return False
        if any(self._fixed.get(other, lie) != lie for other, lie in together.items()):
            return False
        # S4 would have a derailer taken off, and so open one track to protect another.
        if any(lie == "off" and other not in self._fixed for other, lie in together.items()):
            return False
        self._fixed = self._fixed | together
        points.update(together)
        return True


def head_on(survey: TrackSurvey, left: End, reach_m: float) -> Protection:
    """The signals that face a route's far end, and the track up to them.

    The search stops at a point that can turn an opposing movement away. Locking it would bar
    the route onward, and any route over it toward this one conflicts in any case.
    """
    signals: list[str] = []
    between: list[str] = []
    pending: list[_Step] = [((), left)]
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
            onward = _steps(survey, way, entered)
            pending += [step for step in onward if survey.length_m(step[0]) < reach_m]
    return Protection({}, _unique(signals), _unique(between))


def _steps(survey: TrackSurvey, way: Way, entered: End) -> list[_Step]:
    return [((*way, p), p.left) for p in reversed(survey.track.passages(entered))]


def _unique(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def twin_points(plans: Iterable[RoutePlan]) -> set[str]:
    """The points that protect one route when normal and another when reverse (S7).

    Only these keep a substitute, so that the two routes can stand together.
    """

    lies = {lie for plan in plans for flank in plan.flanks for lie in flank.points.items()}
    return {name for name, position in lies if (name, OPPOSITE[position]) in lies}


def with_substitutes_for(twins: set[str], plan: RoutePlan) -> RoutePlan:
    """A route with only the substitutes of twin points.

    A substitute must also agree with everything else that the route may need.
    """
    legs = [lie for leg in plan.legs for lie in (*leg.points.items(), *_lies(leg.flank))]
    overlaps = [{*overlap.points.items(), *_lies(overlap.flank)} for overlap in plan.overlaps]

    def pruned(flank: Protection, needed: set[tuple[str, str]]) -> Protection:
        substitutes = {
            name: substitute
            for name, substitute in flank.substitutes.items()
            if name in twins
            and not any((n, OPPOSITE[p]) in needed for n, p in substitute.points.items())
        }
        return replace(flank, substitutes=substitutes)

    everything = set(legs).union(*overlaps)
    return replace(
        plan,
        legs=tuple(replace(leg, flank=pruned(leg.flank, everything)) for leg in plan.legs),
        overlaps=tuple(
            replace(overlap, flank=pruned(overlap.flank, own.union(legs)))
            for overlap, own in zip(plan.overlaps, overlaps, strict=True)
        ),
    )


def _lies(flank: Protection) -> list[tuple[str, str]]:
    return [lie for part in (flank, *flank.substitutes.values()) for lie in part.points.items()]
