"""Curves on the pages, through the API and from the simulator."""

import json
import re

from django.core.management import call_command
from django.urls import reverse

from diagnostics.condition.queries import readings
from diagnostics.models import Throw
from history.events import standing_events
from journal.times import EARLIEST, LATEST, format_instant
from presentation.links import event_url, page_url
from signalbox.runtime.recovery import first_difference
from tests.diagnostics.curves.support import found, throw, throws
from tests.diagnostics.support import alarms, at, feed, text_of
from tests.lineside.api.support import Caller
from tests.support.events import derive, event
from tests.support.runs import run_scenario


def test_an_abnormal_curve_is_drawn_and_explained_on_each_page(site, client_as):
    feed(site, *throws(range(20)), *throws([20, 21], motor_s=6), throw(22, direction="reverse"))
    client, [alarm] = client_as("maintainer"), alarms(site)
    page = client.get(alarm.get_absolute_url())
    assert "Point 1: Slow throw" in text_of(page)
    assert "Seen in 2 throws." in text_of(page)
    assert "slide chairs" in text_of(page)
    assert page.text.count('class="band"') == 2
    last = Throw.objects.get(time=at(21 * 60))
    assert event_url(site, last.position) in page.text
    text = text_of(client.get(event_url(site, last.position)))
    assert re.search(r"The motor ran for (5\.9|6).* s; usual is (3\.9|4)", text)
    assert "unlocking travel locking tail" in text
    for address in (page_url("element", site, name="1"), trends_url(site)):
        text = text_of(client.get(address))
        assert "Slow throw" in text
        assert "Learning the reference (to reverse): 1 of 20 throws." in text
        assert "Level in travel (to normal)" in text


def trends_url(site):
    return reverse("diagnostics:trends", args=[site.code], query={"element": "1"})


def test_a_curve_that_is_not_judged_says_why(site, client_as):
    feed(site, throw(1), event("curve.recorded", "1", at(0), data={"channels": "<b>"}))
    client = client_as("maintainer")
    assert "Judging begins with 8 throws" in text_of(client.get(event_url(site, 1)))
    assert "not a curve that can be read" in text_of(client.get(event_url(site, 2)))


def test_only_a_maintainer_has_a_machine_learnt_again(site, client_as):
    feed(site, *throws(range(20)), throw(20, level=1.5))
    assert client_as("viewer").post(trends_url(site), {"reason": "x"}).status_code == 403
    client = client_as("maintainer")
    assert "required" in text_of(client.post(trends_url(site), {"reason": " "}))
    assert found(site) == [("1", "high_current", 20, None)]
    page = client.post(trends_url(site), {"reason": "new motor"}, follow=True)
    assert "(to normal): 0 of 20 throws" in text_of(page)
    derive(site)
    assert alarms(site)[0].cleared_at


def test_an_alarm_that_joined_a_common_shift_leads_to_it(site, client_as):
    for name in "123":
        feed(site, *throws(range(20), name))
    feed(site, *throws([20, 21], "1", level=1.3))
    [own] = alarms(site)
    feed(site, *throws([20.1, 21.1], "2", level=1.3), *throws([20.2, 21.2], "3", level=1.3))
    page = client_as("maintainer").get(own.get_absolute_url(), follow=True)
    assert "the same change (high motor current): 1, 2, 3." in text_of(page)


def test_curves_come_by_the_api_and_by_import(site, tmp_path):
    shared = {"type": "curve.recorded", "element": "1"}
    sent = [
        shared | {"id": each.id, "time": format_instant(each.time), "data": each.data}
        for each in throws(range(20))
    ]
    assert Caller("recorder", "--source", "logger").post("events", sent).status_code < 300
    samples = json.dumps(throw(20, tail=0).data["channels"]["power"]["values"])
    path = tmp_path / "curves.csv"
    path.write_text(f'time,element,direction,power (W)\n{format_instant(at(1200))},1,N,"{samples}"')
    call_command("ingest", str(path), "--site", site.code, "--rows", "curves")
    derive(site)
    assert found(site) == [("1", "wrong_tail", 20, None)]


def test_simulated_throws_have_curves_and_the_inputs_still_verify(site):
    script = "0 traffic on trains=300 failures=0\n15000 fail 1 stuck\n16500 wait"
    run_scenario(site, "lipa", script)
    derive(site)
    assert first_difference(site) is None
    assert Throw.objects.filter(element="1", verdict__isnull=False, shape="").count() >= 16
    assert [each[:2] for each in found(site)] == [("1", "stalled")]
    last = standing_events(site).filter(type="curve.recorded", element="1").latest("position")
    assert set(last.data["channels"]) == {"Ia", "Ib", "Ic", "power"}


def test_simulated_rust_is_found(site):
    trains = "{0}00 occupy T1\n{0}30 clear T1\n"
    script = f"1 rust T1 0.06\n{trains.format(1)}190 rust T1 5\n{trains.format(2)}300 wait"
    run_scenario(site, "lipa", script)
    derive(site)
    good, poor = (value for *_, value in readings(site, "shunt_residual", EARLIEST, LATEST))
    assert good < 5 < 20 < poor
    assert "shunt_residual" in [each.ref.rstrip("/") for each in alarms(site)]
    assert first_difference(site) is None
