import re
from datetime import timedelta
from io import BytesIO

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from journal import times
from journal.append import append
from tests.diagnostics.support import alarms, blip, cleared, feed, raised, states, text_of
from tests.support.events import event

LIST = "/admin/alarms/"


def act(client, alarm, action, **fields):
    data = {"action": action, "ticket": alarm.ticket, **fields}
    return client.post(alarm.get_absolute_url(), data, follow=True)


def test_an_alarm_is_listed_and_acknowledged_under_the_persons_name(site, client_as):
    feed(site, raised(0))
    client = client_as("signaller", site)
    page = client.get(LIST)
    assert "1: Throw not completed in time" in text_of(page)

    ticket = re.search(r'name="one" value="([^"]+)"', page.text)[1]
    assert "Alarms acknowledged: 1." in text_of(client.post(LIST, {"one": ticket}, follow=True))
    assert (states(site), alarms(site)[0].acknowledged_by) == (["acknowledged"], "signaller-lipa")


def test_an_alarm_that_got_worse_behind_the_page_is_not_acknowledged(site, client_as):
    feed(site, raised(0, severity="disturbance"))
    [seen] = alarms(site)
    feed(site, raised(1))
    client = client_as("maintainer")
    assert "look again" in text_of(client.post(LIST, {"tick": [seen.ticket]}, follow=True))
    assert "look again" in text_of(act(client, seen, "acknowledge"))
    assert states(site) == ["unacknowledged"]


def test_acknowledging_all_returned_spares_the_active_and_the_newer(site, client_as):
    feed(site, *blip(0), *blip(60), raised(120))
    client = client_as("maintainer")
    horizons = re.findall(r'name="horizon" value="([^"]+)"', client.get(LIST).text)
    feed(site, *blip(180, element="2"))
    client.post(LIST, {"returned": "", "horizon": horizons})
    assert states(site) == ["closed", "closed", "unacknowledged", "returned"]


def test_the_alarms_page_leads_to_its_event_and_says_what_to_do(site, client_as):
    feed(site, *blip(0), *blip(100), raised(200))
    alarm = alarms(site)[-1]
    page = client_as("viewer").get(alarm.get_absolute_url())
    assert f'href="{reverse("desk:event", args=["lipa", 5])}"' in page.text
    assert "slide chairs" in text_of(page)
    assert "Repeat offender: 3 in 30 days" in text_of(page)


def test_notes_shelving_and_closing_from_the_page(site, client_as):
    feed(site, raised(0, element="<b>1"))
    [alarm], client = alarms(site), client_as("maintainer", site)
    page = act(client, alarm, "note", note="<script>čekić</script>")
    assert "&lt;script&gt;čekić" in page.text
    assert "<b>1" not in page.text
    assert "still reports" in text_of(act(client, alarm, "close", cause="ice"))
    assert "within the next 30 days" in text_of(act(client, alarm, "shelve", for_s="x", note="a"))
    act(client, alarm, "shelve", for_s="3600", note="part ordered")
    assert "Throw not completed" in text_of(client.get(LIST, {"show": "shelved"}))
    assert "Throw not completed" not in text_of(client.get(LIST))
    act(client, alarm, "unshelve")
    feed(site, cleared(5, element="<b>1"))
    act(client, alarm, "close", cause="ice")
    assert (states(site), alarms(site)[0].cause) == (["closed"], "ice")


@pytest.mark.parametrize(
    ("role", "action"),
    [
        ("viewer", "acknowledge"),
        ("viewer", "note"),
        ("signaller", "shelve"),
        ("signaller", "close"),
    ],
)
def test_actions_need_their_right(site, client_as, role, action):
    feed(site, *blip(0))
    response = act(client_as(role), alarms(site)[0], action, note="n", cause="c", for_s="60")
    assert (response.status_code, states(site)) == (403, ["returned"])


def test_another_sites_user_sees_and_changes_nothing(site, other_site, client_as):
    feed(site, raised(0))
    [alarm], client = alarms(site), client_as("maintainer", other_site)
    assert "No alarms here" in text_of(client.get(LIST))
    assert "Throw" not in text_of(client.get(LIST + "load/", {"from": "2024-01-01"}))
    assert client.get(alarm.get_absolute_url()).status_code == 404
    assert client.post(LIST, {"one": alarm.ticket}).status_code == 404
    assert client_as("viewer").post(LIST, {"one": alarm.ticket}).status_code == 403


def test_effects_are_listed_under_their_cause_and_found_by_a_filter(site, client_as):
    feed(site, raised(0, None, "power_cut"), raised(0, "T1", "supply_low"))
    client = client_as("viewer")
    assert "Alarms that it caused: 1" in text_of(client.get(LIST))
    assert "T1: Low supply voltage" in text_of(client.get(LIST, {"element": "T1"}))


def test_the_list_says_when_the_workers_are_behind(site, client_as, monkeypatch):
    append(site, [raised(0)])
    client, later = client_as("viewer", site), times.now() + timedelta(minutes=5)
    monkeypatch.setattr(times, "now", lambda: later)
    assert "workers are behind" in text_of(client.get(LIST))


def test_the_load_page_shows_floods_stale_alarms_and_the_most_frequent(site, client_as):
    feed(site, *(raised(n / 2, f"P{n}") for n in range(11)), *blip(60), *blip(120))
    text = text_of(
        client_as("viewer").get(LIST + "load/", {"from": "4.3.2024.", "to": "4.3.2024."})
    )
    assert "13 Alarms presented 0.54 Alarms an hour 11 Most in 10 minutes 1 Floods" in text
    assert "11 Stale alarms" in text
    assert "Occurrences Point 1: Throw not completed in time 2 2" in text


@pytest.mark.parametrize("value", ["", "x", "-1", "9" * 30, "0001-01-01", "9999-12-31", "٣", "\0"])
def test_odd_query_strings_break_no_page(site, client_as, value):
    data = {"quantity": "lamp_current", "value": 1e299}
    feed(site, raised(0), event("measurement.taken", "x", data=data))
    client = client_as("maintainer")
    pages = ["trends/", "windows/", "counters/", f"alarms/{value or 'a-b'}/"]
    for url in [LIST, LIST + "load/", *(f"/admin/sites/lipa/{page}" for page in pages)]:
        query = dict.fromkeys(("page", "from", "to", "element", "severity"), value)
        assert client.get(url, query | {"show": "all"}).status_code in (200, 400, 404)


@pytest.mark.parametrize("action", ["acknowledge", "close", "shelve", "enter"])
def test_every_button_keeps_what_was_found(site, client_as, action):
    feed(site, *blip(0))
    fields = {"note": "relay changed", "cause": "worn relay", "for_s": "60"}
    page = act(client_as("maintainer"), alarms(site)[0], action, **fields)
    assert [each.note for each in page.context["log"]] == ["relay changed"]
    assert "worn relay" in page.text


def test_a_refusal_gives_the_text_back(site, client_as):
    feed(site, *blip(0))
    page = act(client_as("maintainer"), alarms(site)[0], "close", note="relay changed")
    assert "Give the cause" in page.text
    assert "relay changed</textarea>" in page.text


def test_the_history_of_a_period_has_durations_and_can_be_exported(site, client_as):
    feed(site, *blip(0), *blip(120, 7), *blip(240))
    asked = {"show": "all", "site": "lipa", "from": "2024-03-04 10:00", "to": "2024-03-04 12:00"}
    client = client_as("maintainer")
    assert "11:00 7 min Point 1: Throw" in text_of(client.get(LIST, asked))
    asked["format"] = "xlsx"
    [_, row] = load_workbook(BytesIO(client.get(LIST, asked).content)).active.values
    assert (row[1].hour, row[3], row[5]) == (11, 420, "1")
    assert client_as("viewer").get(LIST, asked).status_code == 403


def test_enter_after_ticking_acknowledges_what_is_ticked(site, client_as, live_server, page):
    feed(site, raised(0, "2"), raised(1, "3"))
    cookie = client_as("maintainer").cookies["sessionid"]
    page.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": live_server.url}])
    page.goto(live_server.url + LIST)
    last = page.locator("[name=tick]").last
    last.check()
    last.press("Enter")
    page.get_by_text("Alarms acknowledged: 1.").wait_for()
    assert states(site) == ["acknowledged", "unacknowledged"]
