from datetime import timedelta

from journal import times
from lineside.notifications.tasks import send
from tests.diagnostics.rules.support import AT_REST, RED_FOLLOWS, log, save
from tests.diagnostics.support import START, alarms, feed


def test_a_new_rule_sends_a_breach_that_stands_and_none_that_is_long_over(
    site, webhook, monkeypatch
):
    monkeypatch.setattr(times, "now", lambda: START + timedelta(seconds=20))
    webhook.subscribe()
    feed(site, *log(f"{AT_REST}; 10 TR down; 15 RED up; 18 TR up; 19 RED down"))
    monkeypatch.setattr(times, "now", lambda: START + timedelta(seconds=7300))
    feed(site, *log("7200 TR down; 7210 DOOR down"))
    save(site, RED_FOLLOWS)
    send()
    assert len(alarms(site)) == 2
    [document] = webhook.documents
    assert "did not follow within 2 s" in document["alarm"]["description"]
