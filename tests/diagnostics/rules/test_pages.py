import pytest
from django.urls import reverse

from diagnostics.models import RuleVersion
from tests.diagnostics.rules.support import AT_REST, RED_FOLLOWS, log, save
from tests.diagnostics.support import alarms, feed, text_of
from tests.support.events import derive

PAGE = "/admin/sites/lipa/rules/rule/"
TYPED = {
    "element0": "TR",
    "sense0": "is",
    "state0": "contact:down",
    "element1": "RED",
    "sense1": "not",
    "state1": "contact:down",
    "limit": "2",
    "unit": "s",
    "days": "30",
    "severity": "fault",
    "past": "on",
    "name": "<b>Red</b> & quick",
    "action": "save",
}


@pytest.fixture(autouse=True)
def relay_log(site):
    feed(site, *log(f"{AT_REST}; 10 TR down; 15 RED up; 20 TR up; 21 RED down"))
    feed(site, *log("60 TR down; 60.8 RED up"))


def test_a_rule_is_tried_saved_broken_and_withdrawn(site, client_as):
    client = client_as("maintainer", site)
    evidence = "“Contact RED is not down” followed only after 5 s. The rule allows 2 s."
    tried = text_of(client.post(PAGE, TYPED | {"action": "try", "name": ""}))
    assert "After contact TR is down, contact RED is not down within 2 s." in tried
    assert "1 Times broken 1 Times kept 0.8 s Shortest" in tried
    assert evidence in tried
    assert not RuleVersion.objects.exists()

    address = client.post(PAGE, TYPED).url
    derive(site)
    [alarm] = alarms(site)
    page = client.get(alarm.get_absolute_url())
    assert evidence in text_of(page)
    assert "<b>Red</b>" not in page.text
    assert "Replay this moment" in page.text
    assert address in page.text
    assert "1 Times broken" in text_of(client.get(address))
    listed = reverse("diagnostics:rules", args=["lipa"])
    assert listed in client.get(reverse("diagnostics:alarms")).text
    assert TYPED["name"] in text_of(client.get(listed, {"element": "RED"}))
    assert TYPED["name"] not in text_of(client.get(listed, {"element": "DOOR"}))

    client.post(address, {"action": "withdraw", "reason": "wrong relay", "mistake": "on"})
    derive(site)
    assert alarms(site) == []
    assert "Withdrawn rule: wrong relay" in text_of(client.get(address))


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        ({"element1": "red"}, "“red” reports a state here. Similar names: RED"),
        ({"limit": "0"}, "The time must be above 0."),
        ({"limit": "200", "unit": "h"}, "7 days at most"),
        ({"name": " "}, "Give the rule a name."),
        ({"name": "follows"}, "Another rule has this name"),
        ({"element1": "TR", "state1": "contact:up"}, "can never be broken"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_saved(site, client_as, wrong, told):
    save(site, RED_FOLLOWS)
    assert told in text_of(client_as("maintainer", site).post(PAGE, TYPED | wrong))
    assert RuleVersion.objects.count() == 1


def test_a_viewer_may_try_a_rule_but_not_save_one(site, client_as):
    client = client_as("viewer", site)
    assert "1 Times broken" in text_of(client.post(PAGE, TYPED | {"action": "try"}))
    assert client.post(PAGE, TYPED).status_code == 403
