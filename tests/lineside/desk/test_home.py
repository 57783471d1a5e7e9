import re
from datetime import timedelta

import pytest
from django.urls import reverse

from journal import times
from journal.append import append
from journal.models import ProjectionFailure
from journal.sites import ensure_site
from reports.content import WHOLE_SITE
from reports.targets import set_target
from tests.diagnostics.support import blip, feed, text_of
from tests.support.events import derive, event

NOW = times.parse_instant("2026-03-03T11:00Z")


@pytest.fixture
def look(site, client_as, monkeypatch):
    """Looks at the page of a site whose logger has been reporting for two days."""
    monkeypatch.setattr(times, "now", lambda: NOW)
    beats = [NOW - timedelta(hours=hours) for hours in range(48)]
    append(site, [event("source.heartbeat", None, at, data={"interval_s": 3600}) for at in beats])
    append(site, [event("point.changed", "1", beats[-1], data={"state": "normal"})])
    derive(site)
    client = client_as("viewer")

    def at_home(after=timedelta()):
        monkeypatch.setattr(times, "now", lambda: NOW + after)
        return client.get(reverse("admin:index"))

    return at_home


def health(response):
    return response.context["statuses"][0].health[0]


def test_a_watched_site_without_faults_is_in_order(look):
    response = look()
    assert health(response) == "ok"
    assert 'class="notice' not in response.text.split('id="overview"')[1]


def test_it_shows_open_alarms_yesterdays_availability_and_emergency_operations(look, site):
    assert look().context["statuses"][0].yesterday.availability == 1
    fault = {"code": "detection_lost", "severity": "fault"}
    use = {"counter": "throw_occupied", "value": 7, "note": "dead track circuit"}
    append(site, [event("fault.raised", "1", "2026-03-02T17:00Z", data=fault)])
    append(site, [event("counter.incremented", "1", NOW, data=use, actor="ana")])
    derive(site)
    response = look()
    assert health(response) == "fault"
    assert response.context["statuses"][0].yesterday.availability == 0.75
    assert [alarm.code for alarm in response.context["alarms"]] == ["detection_lost"]
    assert "dead track circuit" in response.text


def test_yesterday_is_held_against_the_sites_target(look, site):
    assert not look().context["statuses"][0].below_target
    fault = {"code": "detection_lost", "severity": "fault"}
    append(site, [event("fault.raised", "1", "2026-03-02T17:00Z", data=fault)])
    derive(site)
    assert look().context["statuses"][0].below_target
    set_target(site, WHOLE_SITE, 0.75, actor="ana")
    assert not look().context["statuses"][0].below_target


def test_silence_is_not_health(look):
    response = look(after=timedelta(hours=4))
    assert health(response) == "unknown"
    assert "The source “logger” has been silent since" in response.text


def test_it_warns_when_the_workers_are_behind_but_not_of_a_busy_moment(look, site):
    append(site, [event("noted", "1", NOW)])
    assert "workers are behind" not in look(after=timedelta(seconds=5)).text
    response = look(after=timedelta(hours=4))
    assert health(response) == "unknown"
    assert "workers are behind" in response.text
    assert "has been silent" not in response.text


def test_trouble_that_several_sites_share_is_said_once(look):
    for name in ("One", "<Two>"):
        append(ensure_site(name.strip("<>"), "UTC", name=name, simulated=True), [event("noted")])
    text = look(after=timedelta(hours=4)).text
    assert text.count("workers are behind") == text.count("interlocking is not running") == 1
    assert text.count("One (Simulated), &lt;Two&gt; (Simulated):") == 2
    assert "(events: 2)" in text


def test_it_links_to_an_event_that_was_passed_over(look, site):
    ProjectionFailure.objects.create(site=site, position=3, projector="faults", error="no")
    assert reverse("desk:event", args=["lipa", 3]) in look().text


def test_a_simulated_site_is_labelled_and_its_stopped_interlocking_is_reported(look):
    ensure_site("toy", "UTC", name="Toy", simulated=True)
    text = look().text
    assert 'Toy <span class="badge simulated">' in text
    assert text.count("The interlocking is not running") == 1


def test_last_nights_fault_comes_before_old_warnings_and_is_not_in_order(look, site):
    feed(site, *blip(NOW - timedelta(hours=8), timedelta(minutes=1)))
    assert "In order" not in look().text
    data = {"quantity": "raising_time", "value": 9}
    feed(site, event("measurement.taken", "X", NOW - timedelta(days=6), data=data))
    assert [each.code for each in look().context["alarms"]] == ["throw_timeout", "beyond_limit"]


def test_of_many_sites_those_in_trouble_get_the_cards_and_the_rest_are_counted(look, site):
    for number in range(14):
        other = ensure_site(f"a{number}", "UTC", name=f"Halt {number}")
    fault = {"code": "lamp_failed", "severity": "fault"}
    append(other, [event("fault.raised", "A", NOW - timedelta(hours=1), data=fault)])
    derive(other)
    cards, others = text_of(look()).split("Other sites")
    assert cards.count("Available yesterday") == 6
    assert re.search(r"Halt 13 Fault .*? Halt 0 State unknown", cards)
    assert re.match(r" State unknown 8( Halt \d+){8} In order 1 Open alarms", others)
