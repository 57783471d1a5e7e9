from datetime import timedelta

from history.deriving import rebuild
from journal.append import append
from journal.times import EARLIEST, LATEST, parse_instant
from search.models import EventText, HourCount
from tests.support.events import derive, event


def test_event_by_event_gives_the_same_rows_as_a_rebuild(site):
    noon = parse_instant("2026-03-02T12:00:00.5Z")
    times = {
        "near": [noon + timedelta(seconds=seconds) for seconds in (0, 0.2, 3, -90, 4000)],
        "far": [noon, LATEST - timedelta.resolution, EARLIEST],
    }
    for element, own in times.items():
        for time in own:
            append(site, [event("noted", element, time)])
            derive(site)

    def rows():
        return [sorted(model.objects.values_list(), key=str) for model in (EventText, HourCount)]

    before = rows()
    rebuild(site)
    assert rows() == before
    for element, own in times.items():
        saying = EventText.objects.get(element=element)
        assert saying.first_time <= min(own) <= max(own) <= saying.last_time
