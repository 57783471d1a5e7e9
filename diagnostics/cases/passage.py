"""The passage sheet: one train over one crossing, step by step and against the limits."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Literal, NamedTuple

import msgspec
from django.utils.translation import gettext as _

from diagnostics.cases.words import exact, local
from diagnostics.chart.picture import chart_svg
from diagnostics.clocks import wording
from diagnostics.clocks.agreement import ONE_CLOCK, UNKNOWN, Agreement, SiteClocks
from diagnostics.condition.limits import SeriesLimits
from diagnostics.condition.quantities import LOWERING_TIME, WARNING_TIME, Bounds, watched_quantity
from diagnostics.condition.queries import readings
from diagnostics.models import CrossingRoadSection, Limit
from diagnostics.trains.queries import train_at_crossing
from history.events import History
from history.layouts import layout_of, loaded_at, names_in_layout
from history.timeline import Span
from interlocking.layout.crossing import Crossing
from presentation.wording.vocabulary import number, state_name

MOST_SHEETS = 5
# How far from a train's arrival its other steps are looked for.
_BEFORE, _AFTER = timedelta(minutes=20), timedelta(minutes=10)
_MARGIN = timedelta(seconds=10)
# Occupations of a road that lie closer than this are of one train.
_SAME_TRAIN = timedelta(seconds=20)
_MOST_SIGNALS = 3

Result = Literal["ok", "fault", "unknown"]


class Check(msgspec.Struct, frozen=True):
    what: str
    value: str
    limit: str
    result: Result
    verdict: str


class Step(msgspec.Struct, frozen=True):
    what: str
    time: str
    # From the train's arrival at the road.
    relative: str
    source: str


class PassageSheet(msgspec.Struct, frozen=True):
    title: str
    summary: str
    checks: list[Check]
    steps: list[Step]
    # The sources of the steps, and the standing of their clocks.
    clocks: list[tuple[str, str]]
    chart: str = ""


class Change(NamedTuple):
    time: datetime
    element: str
    state: str
    source: str
    position: int


class Arrival(NamedTuple):
    time: datetime
    crossing: str
    # As condition monitoring timed it, if it did.
    warning_s: float | None


def passage_sheets(
    clocks: SiteClocks, period: Span, elements: Sequence[str], *, drawn: bool
) -> tuple[list[PassageSheet], int]:
    """The sheets of the trains with the shortest warnings, and how many trains there were."""
    arrivals = _arrivals(clocks.history, period, elements)
    chosen = sorted(
        arrivals, key=lambda each: (each.warning_s is None, each.warning_s or 0, each.time)
    )
    return [_Passage(clocks, each).sheet(drawn) for each in sorted(chosen[:MOST_SHEETS])], len(
        arrivals
    )


def elements_around(history: History, crossing: str, time: datetime) -> list[str]:
    """A crossing, and the sections of its approaches and its road."""
    drawn = _drawn(history, crossing, time)
    tracks = drawn.tracks.values() if drawn else ()
    sections = [history.corrections.name_of(name) for track in tracks for name in track.sections]
    return list(dict.fromkeys([crossing, *sections, *_roads(history, crossing)]))


def _roads(history: History, crossing: str) -> list[str]:
    own = CrossingRoadSection.objects.filter(site=history.site, crossing=crossing)
    return sorted(own.values_list("section", flat=True))


def _drawn(history: History, crossing: str, time: datetime) -> Crossing | None:
    loaded = loaded_at(history.corrections, time)
    if loaded is None or (layout := layout_of(loaded)) is None:
        return None
    return layout.crossings.get(
        names_in_layout(history.corrections, loaded).get(crossing, crossing)
    )


def _arrivals(history: History, period: Span, elements: Sequence[str]) -> list[Arrival]:
    """The trains that reached the road of the crossings among some elements, or of any."""
    roads = set(
        CrossingRoadSection.objects.filter(site=history.site).values_list("crossing", "section")
    )
    timed = readings(history.site, WARNING_TIME, period[0], period[1] + timedelta.resolution)
    wanted = {crossing for crossing, _ in roads} | {crossing for crossing, _, _ in timed}
    if elements:
        wanted &= {*elements, *(crossing for crossing, section in roads if section in elements)}
    found = [
        Arrival(time, crossing, value) for crossing, time, value in timed if crossing in wanted
    ]
    # A second train in one closure has no warning time of its own, nor has one in a silence.
    for crossing, section in sorted(road for road in roads if road[0] in wanted):
        known = {
            each.time.timestamp() // _SAME_TRAIN.seconds
            for each in found
            if each.crossing == crossing
        }
        for change in _changes(history, "section", section, period):
            slot = change.time.timestamp() // _SAME_TRAIN.seconds
            if (
                change.state == "occupied"
                and change.time >= period[0]
                and known.isdisjoint({slot - 1, slot, slot + 1})
            ):
                found.append(Arrival(change.time, crossing, None))
    return found


def _changes(history: History, kind: str, element: str, period: Span) -> list[Change]:
    """An element's last state before a period, and then each different one."""
    # The suffix is what leads to the index of states.
    own = history.events().filter(
        type__endswith=".changed", type=f"{kind}.changed", element=element
    )
    events = [
        *own.filter(time__lt=period[0]).order_by("-time", "-seq", "-id")[:1],
        *own.filter(time__range=period).order_by("time", "seq", "id"),
    ]
    changes = (
        Change(e.time, element, str(e.data.get("state")), e.source, e.position) for e in events
    )
    return [next(same) for _state, same in groupby(changes, lambda each: each.state)]


class _Passage:
    """The changes around one train's arrival at the road. Any of them may be missing."""

    def __init__(self, clocks: SiteClocks, arrival: Arrival) -> None:
        self.clocks, self.arrival, self.history = clocks, arrival, clocks.history
        self.site, at = self.history.site, arrival.time
        self.span = at - _BEFORE, at + _AFTER
        self.drawn = _drawn(self.history, arrival.crossing, at)
        self.elements = elements_around(self.history, arrival.crossing, at)
        self.sections = {
            name: _changes(self.history, "section", name, self.span) for name in self.elements[1:]
        }
        entered = [
            each
            for name in _roads(self.history, arrival.crossing)
            for each in self.sections[name]
            if each.state == "occupied" and abs(each.time - at) < _SAME_TRAIN
        ]
        self.train = min(entered, key=lambda each: abs(each.time - at), default=None)
        self.closure = self._closure()
        self.lights = self.closure[0] if self.closure else None
        self.lowering, self.closed = (self._first(state) for state in ("lowering", "closed"))
        self.passage = train_at_crossing(self.site, arrival.crossing, at)

    def sheet(self, drawn: bool) -> PassageSheet:
        at, steps = self.arrival.time, sorted(self._steps(), key=lambda each: each[1].time)
        warning, sources = self._warning(), sorted({change.source for _what, change in steps})
        title = _("Level crossing %(crossing)s, train at the road at %(time)s") % {
            "crossing": self.arrival.crossing,
            "time": local(at, self.site),
        }
        if self.passage and self.passage.number:
            title += f" ({self.passage.number})"
        near = [at, *(change.time for _what, change in steps if change.element in self.elements)]
        period = min(near) - _MARGIN, max(near) + _MARGIN
        cursors = self.lights.time if self.lights else None, at
        return PassageSheet(
            title,
            _("Warning to road users: %(value)s (required: %(limit)s). %(verdict)s.")
            % {"value": warning.value, "limit": warning.limit, "verdict": warning.verdict},
            [warning, *self._barrier_checks(), self._speed()],
            [
                Step(what, exact(change.time, self.site), self._relative(change), change.source)
                for what, change in steps
            ],
            [(name, wording.standing(self.clocks, name, at)) for name in sources],
            chart_svg(self.site, self.elements, period, cursors=cursors, keyed=False)
            if drawn
            else "",
        )

    def _closure(self) -> list[Change]:
        """The crossing's changes from when it was switched on for this train until it was open."""
        at = self.arrival.time
        changes = _changes(self.history, "crossing", self.arrival.crossing, self.span)
        opened = [index for index, each in enumerate(changes) if each.state == "open"]
        before = [index for index in opened if changes[index].time <= at]
        if not before:
            return []
        after = next((index for index in opened if index > before[-1]), len(changes))
        closure = changes[before[-1] + 1 : after + 1]
        # Lights that came long after the train were for the next one.
        return closure if closure and closure[0].time - at < 3 * _SAME_TRAIN else []

    def _first(self, state: str) -> Change | None:
        return next((each for each in self.closure if each.state == state), None)

    def _steps(self) -> Iterator[tuple[str, Change]]:
        if strike_in := self._strike_in():
            yield (
                _("Strike-in: the train is detected in section %(name)s")
                % {"name": strike_in.element},
                strike_in,
            )
        words = {
            "warning": _("The road lights start"),
            "lowering": _("The barriers start to come down"),
            "closed": _("The barriers are down"),
            "raising": _("The barriers start to rise"),
            "open": _("The road is open again"),
        }
        yield from ((words.get(each.state, each.state), each) for each in self.closure)
        if train := self.train:
            yield (
                _("The train reaches the road (section %(name)s)") % {"name": train.element},
                train,
            )
            later = [each for each in self.sections[train.element] if each.time > train.time]
            yield from ((_("The train has cleared the road"), each) for each in later[:1])
        yield from self._signals()

    def _signals(self) -> Iterator[tuple[str, Change]]:
        """The last signals that the train passed. Its sections' logger tells when it did."""
        if self.passage is None:
            return
        sources = {each.entered_at: each.source for each in self.passage.visits}
        passed = [
            e for e in self.passage.signals if self.span[0] <= e.passed_at <= self.arrival.time
        ]
        for signal, at, aspect, _held_s in passed[-_MOST_SIGNALS:]:
            change = Change(at, signal, aspect, sources[at], 0)
            text = _("The train passes signal %(name)s, which shows: %(aspect)s") % {
                "name": signal,
                "aspect": state_name("signal", aspect) if aspect else _("not recorded"),
            }
            for shown in _changes(self.history, "signal", signal, (at, at))[-1:]:
                if not (agreement := self._agreement(shown, change)).is_known:
                    text += f" {wording.uncertainty(agreement)}"
            yield text, change

    def _strike_in(self) -> Change | None:
        """The occupation of the approach by which the train came."""
        if self.drawn is None or self.train is None:
            return None
        name_of, at, found = self.history.corrections.name_of, self.arrival.time, []
        for track in self.drawn.tracks.values():
            if self.train.element in map(name_of, track.road_sections):
                for side in track.sides:
                    first, last = (self.sections[name_of(side.sections[end])] for end in (0, -1))
                    is_in_it = [each.state for each in last if each.time < at][-1:] == ["occupied"]
                    entered = [
                        each for each in first if each.state == "occupied" and each.time < at
                    ]
                    found += entered[-1:] if is_in_it else []
        return min(found, default=None)

    def _agreement(self, one: Change | None, other: Change | None) -> Agreement:
        if one is None or other is None:
            return ONE_CLOCK
        return self.clocks.between(one.source, other.source, self.arrival.time)

    def _relative(self, change: Change) -> str:
        agreement, since_s = (
            self._agreement(change, self.train),
            (change.time - self.arrival.time).total_seconds(),
        )
        doubt = wording.uncertainty(agreement) if agreement.is_known else "± ?"
        sign = "+" if since_s > 0 else "−" if since_s else ""
        return f"{sign}{wording.seconds(abs(since_s), 1)} {doubt}".strip()

    def _bounds(self, quantity: str) -> Bounds:
        """A limit that was raised afterwards counts, and one that was lowered does not."""
        limits = SeriesLimits(Limit.objects.filter(site=self.site), self.arrival.crossing, quantity)
        usual, at = watched_quantity(quantity).bounds, self.arrival.time
        now, then = (
            limits.at(at) or usual,
            limits.as_known(at, self.train.position if self.train else 0) or usual,
        )
        return now._replace(
            low=max((e.low for e in (now, then) if e.low is not None), default=None)
        )

    def _warning(self) -> Check:
        value_s, agreement = self.arrival.warning_s, self._agreement(self.lights, self.train)
        if value_s is not None and self.lights is None and self.train:
            last = _changes(
                self.history, "crossing", self.arrival.crossing, (self.arrival.time,) * 2
            )
            agreement = self._agreement(last[0] if last else None, self.train)
        if value_s is None and self.lights:
            value_s = max((self.arrival.time - self.lights.time).total_seconds(), 0)
        check = _check(
            _("Warning before the train"),
            value_s,
            agreement,
            Bounds(low=self._bounds(WARNING_TIME).low),
        )
        if self.arrival.warning_s is None:
            return msgspec.structs.replace(check, result="unknown", verdict=_("Cannot be judged"))
        return check

    def _barrier_checks(self) -> Iterator[Check]:
        drawn = self.drawn
        if drawn and not drawn.barriers.pairs:
            return
        # Where the lights and the barriers are first reported together, the log lacks the lights.
        lights = self._first("warning")
        for what, first, last, bounds in (
            (
                _("Lights before the barriers move"),
                lights,
                self.lowering,
                Bounds(low=drawn.pre_ring_s if drawn else None),
            ),
            (
                _("Lowering of the barriers"),
                self.lowering,
                self.closed,
                Bounds(high=self._bounds(LOWERING_TIME).high),
            ),
            (
                _("Barriers down before the train"),
                self.closed,
                self.train,
                Bounds(low=drawn.reserve_s if drawn else 0),
            ),
        ):
            length_s = (last.time - first.time).total_seconds() if first and last else None
            yield _check(what, length_s, self._agreement(first, last), bounds)

    def _speed(self) -> Check:
        """The mean speed over the last section before the road that has one."""
        visits = self.passage.visits if self.passage else []
        timed = [each for each in visits if each.speed_kmh and each.entered_at < self.arrival.time]
        most = self.drawn.speed_kmh if self.drawn else None
        if not timed:
            return _check(_("Speed of the train"), None, UNKNOWN, Bounds(high=most), "km/h")
        what = _("Mean speed in section %(name)s") % {"name": timed[-1].section}
        following = visits[visits.index(timed[-1]) :][:2]
        agreement = self.clocks.among([each.source for each in following], self.arrival.time)
        speed_kmh = timed[-1].speed_kmh or 0
        if agreement.uncertainty_s:
            took_s = max((following[-1].entered_at - following[0].entered_at).total_seconds(), 0.1)
            agreement = agreement._replace(
                uncertainty_s=speed_kmh * agreement.uncertainty_s / took_s
            )
        return _check(what, round(speed_kmh), agreement, Bounds(high=most), "km/h")


def _check(
    what: str, value: float | None, agreement: Agreement, bounds: Bounds, unit: str = "s"
) -> Check:
    def written(amount: float, digits: int = 3) -> str:
        return f"{number(round(float(amount), digits))} {unit}".replace("-", "−")

    limit, spare = _("none set"), None
    if bounds.low is not None:
        limit, spare = (
            _("at least %(limit)s") % {"limit": written(bounds.low)},
            (value or 0) - bounds.low,
        )
    elif bounds.high is not None:
        limit, spare = (
            _("at most %(limit)s") % {"limit": written(bounds.high)},
            bounds.high - (value or 0),
        )
    if value is None:
        return Check(what, _("not recorded"), limit, "unknown", _("Cannot be judged"))
    # A value that is close to its limit is not rounded on to it.
    text, doubt = (
        written(value, 3 if spare is not None and abs(spare) < 0.1 else 1),
        agreement.uncertainty_s,
    )
    if doubt is None:
        return Check(
            what,
            f"{text} ± ?",
            limit,
            "unknown",
            _("Cannot be judged: two clocks that are not known to agree"),
        )
    text += f" ± {written(doubt, 2)}" if doubt else ""
    if spare is None:
        return Check(what, text, limit, "unknown", "–")
    if abs(spare) < doubt:
        return Check(what, text, limit, "unknown", _("Too close to the limit to tell"))
    if spare < 0:
        return Check(what, text, limit, "fault", _("Outside the limit"))
    return Check(what, text, limit, "ok", _("Within the limit"))
