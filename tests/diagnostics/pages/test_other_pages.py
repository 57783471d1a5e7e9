from datetime import timedelta

from diagnostics.counters.book import counter_book, current_values
from diagnostics.models import Window
from history.deriving import rebuild
from journal import times
from reports.schedule import issue_due
from tests.diagnostics.support import (
    alarms,
    at,
    blip,
    derived_rows,
    feed,
    raised,
    states,
    text_of,
    window,
)
from tests.support.events import derive, event
from tests.support.runs import run_scenario

WINDOWS, TRENDS = "/admin/sites/lipa/windows/", "/admin/sites/lipa/trends/?element=X"


def test_a_window_entered_afterwards_excuses_an_alarm_until_it_is_cancelled(site, client_as):
    feed(site, *blip(5))
    client = client_as("maintainer", site)
    fields = {
        "element": "1",
        "start": "2024-03-04T09:00",
        "end": "4.3.2024. 9:15",
        "note": "Čišćenje",
    }
    assert "Čišćenje" in text_of(client.post(WINDOWS, fields, follow=True))
    planned = Window.objects.get()
    assert (planned.start, planned.end, states(site)) == (at(0), at(15), ["closed"])

    assert "Cancelled" in text_of(client.post(WINDOWS, {"cancel": planned.id}, follow=True))
    assert states(site) == ["returned"]
    before = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == before


def test_ending_a_window_early_keeps_its_past_and_shows_its_alarms(site, client_as):
    now = times.now()
    feed(site, window(now - timedelta(hours=1), now + timedelta(hours=1)), raised(now))
    assert states(site) == ["suppressed"]
    client_as("maintainer").post(WINDOWS, {"end_now": Window.objects.get().id})
    assert now <= Window.objects.get().end <= times.now()
    assert states(site) == ["unacknowledged"]


def test_a_mistaken_window_is_refused_with_its_reason(site, client_as):
    fields = {"start": "2024-03-04T09:00", "end": "2024-03-04T10:00", "note": "work"}
    assert client_as("signaller").post(WINDOWS, fields).status_code == 403
    for mistake, reason in [
        ({"element": "99"}, "no element “99”"),
        ({"end": "2024-03-04T08:00"}, "must end after it starts"),
        ({"start": "soon"}, "“soon” is not a time"),
    ]:
        assert reason in text_of(client_as("maintainer").post(WINDOWS, fields | mistake))
    assert not Window.objects.exists()


def test_a_long_window_is_questioned_and_home_shows_it(site, client_as):
    client, fields = (
        client_as("maintainer"),
        {"start": "today", "end": "2062-01-01", "note": "work"},
    )
    page = client.post(WINDOWS, fields)
    assert "would hide alarms for" in text_of(page)
    fields["confirmed"] = page.context["form"].question["answer"]
    client.post(WINDOWS, fields | {"end": "2063-01-01"})
    assert not Window.objects.exists()
    client.post(WINDOWS, fields)
    assert "In maintenance Whole site → 2062-01-02" in text_of(client.get("/admin/"))
    client.post(WINDOWS, {"start": "tomorrow 08:00", "end": "tomorrow 09:00", "note": "work"})
    assert Window.objects.count() == 2


def test_only_an_administrator_changes_the_windows_of_an_issued_period(site, client_as):
    feed(site, *blip(5))
    issue_due(site, at(24 * 60))
    fields = {"start": "2024-03-04T09:00", "end": "2024-03-04T10:00", "note": "work"}
    maintainer = client_as("maintainer")
    assert "only an administrator" in text_of(maintainer.post(WINDOWS, fields))
    client_as("administrator", site).post(WINDOWS, fields)
    maintainer.post(WINDOWS, {"cancel": Window.objects.get().id})
    assert not Window.objects.get().cancelled


def use(minute, value, element="A"):
    data = {"counter": "call_on", "value": value}
    return event("counter.incremented", element, at(minute), data=data)


def test_the_counter_book_opens_where_the_last_period_closed_and_shows_gaps(site):
    feed(site, use(30, 45), use(0, 41), use(10, 42), use(15, 7, "D"), use(99, 46), use(5, 1, "B"))
    book = counter_book(site, at(10), at(60))
    assert [(e.element, e.opening, e.closing, len(e.uses), e.unaccounted) for e in book] == [
        ("A", 41, 45, 2, 2),
        ("B", 1, 1, 0, 0),
        ("D", 6, 7, 1, 0),
    ]
    assert current_values(site, at(50))["A", "call_on"] == 45


def test_the_counter_book_says_who_and_why(site, client_as):
    run_scenario(
        site, "lipa", "1 call-on A\n2 wait", actor="signaller", note="track circuit failed"
    )
    derive(site)
    page = client_as("viewer").get("/admin/sites/lipa/counters/", {"from": "2025-01-01"})
    assert "A Call-on signal 1 signaller track circuit failed" in text_of(page)


def battery(volts):
    data = {"quantity": "battery_voltage", "unit": "V", "part": "battery 1"}
    return [
        event("measurement.taken", "X", at(180 * number), data=data | {"value": value})
        for number, value in enumerate(volts)
    ]


def test_a_warning_shows_its_plot_and_says_why_it_fired(site, client_as):
    feed(site, *battery([27.0] * 30 + [25.0] * 4))
    page = client_as("viewer").get(alarms(site)[0].get_absolute_url())
    assert "X: Battery voltage (battery 1) is drifting" in text_of(page)
    assert "moved to about 25 V from its usual 26.95 V" in text_of(page)
    assert "<polyline" in page.text
    assert "Warning" in text_of(client_as("viewer").get("/admin/sites/lipa/trends/"))


def test_a_limit_holds_from_now_on_or_for_history_too(site, client_as):
    feed(site, *battery([24.0, 23.0, 24.0]))
    client, limit = client_as("maintainer"), {"quantity": "battery_voltage", "low": "23,5"}
    assert client_as("viewer").post(TRENDS, limit).status_code == 403
    assert "must be below" in text_of(client.post(TRENDS, limit | {"high": "20"}))
    assert "≥ 23.5 V" in text_of(client.post(TRENDS, limit, follow=True))
    assert alarms(site) == []
    client.post(TRENDS, limit | {"history": "on"})
    assert [(each.raised_at, each.returned_at) for each in alarms(site)] == [(at(180), at(360))]
