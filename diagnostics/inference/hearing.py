"""Whether a logger can be taken to have been at work at a time."""

from datetime import datetime, timedelta

from diagnostics.models import Source
from history.events import History

# A logger that sends only changes is quiet between trains. So it counts as heard if it spoke
# this shortly before or after, or on both sides of a pause no longer than LONGEST_PAUSE.
_BEFORE, _AFTER = timedelta(minutes=2), timedelta(seconds=30)
LONGEST_PAUSE = timedelta(minutes=30)
_LATE_HEARTBEAT = 1.5


def is_heard(history: History, source: str, time: datetime) -> bool:
    events = history.events().filter(source=source, part=0)
    times = events.values_list("time", flat=True)
    earlier = times.filter(time__range=(time - LONGEST_PAUSE, time)).order_by("-time").first()
    if earlier and time - earlier <= _BEFORE:
        return True
    later = times.filter(time__range=(time, time + LONGEST_PAUSE)).order_by("time").first()
    if later and later - time <= _AFTER:
        return True
    beating = Source.objects.filter(site=history.site, name=source)
    if interval_s := beating.values_list("interval_s", flat=True).first():
        allowed = timedelta(seconds=_LATE_HEARTBEAT * interval_s)
        return times.filter(time__range=(time - allowed, time)).exists()
    return bool(earlier and later and later - earlier <= LONGEST_PAUSE)
