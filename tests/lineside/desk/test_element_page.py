from datetime import timedelta

from django.urls import reverse

from journal import times
from journal.append import append
from tests.support.events import derive, event

PAGE = reverse("desk:element", args=["lipa"])


def test_it_shows_history_counters_and_availability(site, client_as):
    start, name = times.now() - timedelta(hours=4), "Скретница 1/2"
    rows = [
        ("point.changed", {"state": "normal"}),
        ("fault.raised", {"code": "trailed", "severity": "fault"}),
        ("fault.cleared", {"code": "trailed"}),
        ("counter.incremented", {"counter": "throw_trailed", "value": 41}),
        ("point.changed", {"state": "reverse"}),
    ]
    append(
        site,
        [
            event(type, name, start + timedelta(hours=n), data=data)
            for n, (type, data) in enumerate(rows)
        ],
    )
    append(
        site, [event("counter.incremented", "2", start, data={"counter": "call_on", "value": 1})]
    )
    derive(site)
    client = client_as("viewer", site)
    shown = client.get(PAGE, {"name": name}).context
    assert [each.position for each in shown["history"]] == [5, 4, 3, 2, 1]
    assert shown["counters"] == [("throw_trailed", 41)]
    assert shown["figures"].availability == 0.75
    assert sum(day["value"] or 0 for day in shown["down_by_day"]) == 60
    listed = client.get(reverse("desk:elements", args=["lipa"]), {"q": "skretnica"}).context["rows"]
    assert [row["name"] for row in listed] == [name]


def test_an_element_has_a_page_before_the_workers_reach_it(site, client_as):
    append(site, [event("noted", "new")])
    client = client_as("viewer", site)
    answers = [client.get(PAGE, {"name": name}).status_code for name in ("new", "old", "", "\0")]
    assert answers == [200, 404, 404, 404]
