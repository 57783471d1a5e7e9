from django.urls import reverse

from journal.append import append
from journal.audit import withdraw
from tests.support.events import derive, event

TIMEOUT = {"code": "throw_timeout", "severity": "fault", "position": "reverse", "timeout_s": 12}


def test_it_shows_cause_followers_and_earlier_faults(site, client_as):
    throw = {"command": "throw", "args": ["1", "reverse"]}
    events = [
        event("fault.raised", "1", "2026-03-01T08:00Z", data=TIMEOUT),
        event("fault.raised", "2", "2026-03-01T09:00Z", data=TIMEOUT),
        event("command.accepted", "1", id="throw", data=throw),
        event("fault.raised", "1", id="fault", cause="throw", data=TIMEOUT),
        event("point.changed", "1", cause="throw", data={"state": "lost"}),
        event("signal.changed", "A", cause="fault", data={"state": "stop"}),
        event("fault.raised", "1", "2026-03-03T08:00Z", data=TIMEOUT),
    ]
    append(site, events)
    derive(site)
    response = client_as("viewer", site).get(reverse("desk:event", args=["lipa", 4]))
    shown = {
        part: [each.position for each in response.context[part]]
        for part in ("same_cause", "followers", "earlier_faults", "lead_up")
    }
    assert shown == {
        "same_cause": [5],
        "followers": [6],
        "earlier_faults": [1],
        "lead_up": [1, 3],
    }
    assert [step.position for step in response.context["why"].steps] == [3, 4]
    assert "Point 1 did not reach reverse in 12 s" in response.text
    assert "2026-03-02 09:00:00.000 <small>+01:00" in response.text


def test_a_withdrawn_event_says_so(site, client_as):
    append(site, [event("door.opened")])
    withdraw(site, "logger", 1, 1, actor="ana", reason="wrong file")
    client = client_as("viewer", site)
    assert "was withdrawn" in client.get(reverse("desk:event", args=["lipa", 1])).text
    assert client.get(reverse("desk:event", args=["lipa", 10**30])).status_code == 404
