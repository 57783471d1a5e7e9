"""What the pages show of curves: one throw with its verdict, and how far a machine has learnt."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import msgspec
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from diagnostics.condition.quantities import CURVE_FIGURES
from diagnostics.condition.restarts import restart_times
from diagnostics.curves import wording
from diagnostics.curves.shapes import (
    CURVE_ABNORMAL,
    CURVES_SHIFTED,
    FEWEST_THROWS,
    REFERENCE_THROWS,
    SERIOUS,
    Verdict,
)
from diagnostics.curves.throws import IN_ORDER, references_for
from diagnostics.models import Alarm, BaselineRestart, CurveReference, Origin, Throw
from diagnostics.wording import amount, series_name
from history.events import events_at
from journal.models import Site
from journal.times import EARLIEST, parse_instant

if TYPE_CHECKING:
    from diagnostics.curves.drawing import CurveChart

_MOST_DIRECTIONS = 4


@dataclass
class ShownThrow:
    """A throw as a page tells it. `throw` is None if it is withdrawn or not yet processed."""

    throw: Throw | None
    label: str
    tone: str
    explanation: str = ""
    advice: str = ""
    charts: list["CurveChart"] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)

    @property
    def direction(self) -> str:
        return wording.direction_name(self.throw.direction) if self.throw else ""


def told(throw: Throw | None) -> ShownThrow:
    """The verdict on a throw, in words."""
    if throw is None or throw.verdict is None:
        return ShownThrow(throw, _("not judged"), "unknown")
    verdict = msgspec.convert(throw.verdict, Verdict)
    shown = ShownThrow(throw, _("like its reference"), "ok")
    shown.figures = [(series_name(k, ""), amount(*figure)) for k, figure in _in_order(verdict)]
    if found := verdict.abnormality:
        details = msgspec.structs.asdict(found)
        shown.label = str(wording.SHAPE_NAMES[found.shape])
        shown.tone = "fault" if found.shape in SERIOUS else "disturbance"
        shown.explanation = wording.describe_deviation(details, amount)
        shared = _("Most other machines had shifted too, so look at the supply and the weather.")
        shown.advice = shared if throw.is_shared else wording.advice(details)
    return shown


def drawn(site: Site, position: int, *, every_channel: bool = True) -> ShownThrow:
    """The curve of an event, over the reference that it was held against."""
    from diagnostics.curves.comparing import compare
    from diagnostics.curves.drawing import draw
    from diagnostics.curves.samples import read_curve

    throw = Throw.objects.filter(site=site, position=position).first()
    shown, events = told(throw), events_at(site, position)
    if not events:
        shown.explanation = _("This curve is in the archive, whose file cannot be read now.")
        return shown
    if (curve := read_curve(events[0].data)) is None:
        shown.explanation = _(
            "This is not a curve that can be read. It needs interval_ms, and a channel of current"
            " or power whose values are numbers."
        )
        return shown
    compared, channels = None, list(curve.channels)
    if throw:
        since = _learning_since(site, throw.element, throw.time)
        stored = CurveReference.objects.filter(site=site, element=throw.element, since=since)
        if reference := references_for(throw.direction, stored).get(throw.reference):
            compared = compare(curve, [reference])
            found = compared and compared.verdict.abnormality
            first = [found.channel] if found else []
            ranked = dict.fromkeys([*first, *reference.outline.lead, *channels])
            channels = [name for name in ranked if name in curve.channels]
        elif any(throw.direction == each.direction for each in stored):
            shown.explanation = _(
                "No reference has been learnt for these channels. If the recorder was changed, or"
                " the first throws were faulty, have the machine learnt again on its trends page."
            )
        else:
            needed = _("Judging begins with %(count)d throws in this direction.")
            shown.explanation = needed % {"count": FEWEST_THROWS}
    shown.charts = draw(curve, compared, channels if every_channel else channels[:1])
    return shown


def throws_of(site: Site, element: str) -> QuerySet[Throw]:
    """A machine's throws, newest first."""
    return Throw.objects.filter(site=site, element=element).order_by(*IN_ORDER).reverse()


def latest_throws(site: Site, element: str) -> list[ShownThrow]:
    """The last throw in each direction."""
    latest: dict[str, int] = {}
    for direction, position in throws_of(site, element).values_list("direction", "position")[:50]:
        latest.setdefault(direction, position)
    chosen = sorted(latest.items())[:_MOST_DIRECTIONS]
    return [drawn(site, position, every_channel=False) for _direction, position in chosen]


def learning_progress(site: Site, element: str, now: datetime) -> list[tuple[str, int]]:
    """Each direction that has yet to complete its reference, with its throws so far."""
    recent = throws_of(site, element).values_list("direction", flat=True)[:50]
    own = throws_of(site, element).filter(time__gte=_learning_since(site, element, now))
    counts = (
        (wording.direction_name(each), own.filter(direction=each)[:REFERENCE_THROWS].count())
        for each in sorted(set(recent))[:_MOST_DIRECTIONS]
    )
    return [(name, count) for name, count in counts if count < REFERENCE_THROWS]


def alarm_throw(alarm: Alarm) -> ShownThrow | None:
    """The last throw that showed an alarm's shape, or the first of a shift of many machines."""
    if alarm.origin != Origin.CONDITION or alarm.code not in (CURVE_ABNORMAL, CURVES_SHIFTED):
        return None
    position = alarm.position
    if read_at := (alarm.details or {}).get("read_at"):
        time, slack = parse_instant(read_at), timedelta(milliseconds=1)
        last = throws_of(alarm.site, alarm.element).filter(time__range=(time, time + slack))
        position = last.values_list("position", flat=True).first() or position
    # All channels would push the advice off the screen. The event's page has them.
    return drawn(alarm.site, position, every_channel=False)


def shift_alarm_at(site: Site, second: datetime) -> Alarm | None:
    """The warning about many machines that took over an alarm which began in this second."""
    end = second + timedelta(seconds=1)
    if not Throw.objects.filter(site=site, time__range=(second, end), is_shared=True).exists():
        return None
    shifts = Alarm.objects.filter(site=site, code=CURVES_SHIFTED, raised_at__lte=end)
    return shifts.order_by("raised_at").last()


def _learning_since(site: Site, element: str, time: datetime) -> datetime:
    restarts = BaselineRestart.objects.filter(site=site, element=element, since__lte=time)
    return max(restart_times(restarts, element), default=EARLIEST)


def _in_order(verdict: Verdict) -> list[tuple[str, tuple[float, str]]]:
    return [(name, verdict.figures[name]) for name in CURVE_FIGURES if name in verdict.figures]
