from datetime import timedelta

import pytest
from django.core.management import call_command
from django.urls import reverse

from diagnostics.models import Alarm
from history.deriving import rebuild
from journal import times
from journal.append import append
from journal.errors import InputError
from journal.models import Event
from journal.nightly_check import verify_due
from journal.retirement import reinstate, retire, retired_periods
from journal.seals import seal_all
from journal.sites import system_site
from journal.verify import verify_site
from lineside.api.models import Token
from lineside.api.tokens import issue
from lineside.notifications.due import due_alarms
from lineside.notifications.models import Subscription
from reports.models import Report
from reports.schedule import issue_everywhere
from tests.support.events import derive, event

SITES = reverse("admin:journal_site_changelist")
FAULT = {"code": "lamp_failed", "severity": "fault"}


def press(client, action, site):
    client.post(SITES, {"action": action, "index": 0, "_selected_action": site.pk})
    site.refresh_from_db()


def test_a_retired_site_takes_nothing_until_it_is_reinstated(site, client, client_as, tmp_path):
    headers = {"Authorization": f"Bearer {issue(Token(name='hut', site=site, source='hut'))}"}
    note = {"id": "1", "time": times.format_instant(times.now()), "type": "note"}
    log = tmp_path / "log.csv"
    log.write_text("time,element,state\n2026-03-02 08:00:00,1,lost\n")

    press(client_as("administrator", site), "retire", site)
    assert site.retired_at is None
    press(client_as("administrator"), "retire", site)
    refused = client.post("/api/v1/events", note, "application/json", headers=headers)
    assert (refused.status_code, "is retired" in refused.json()["detail"]) == (409, True)
    assert client.get("/api/v1/sites", headers=headers).json()["sites"][0]["retired_at"]
    with pytest.raises(InputError, match="is retired"):
        call_command("ingest", log, "--site", "lipa")

    call_command("site", "reinstate", "lipa")
    assert (
        client.post("/api/v1/events", note, "application/json", headers=headers).status_code == 200
    )
    retired, reinstated, _ = Event.objects.filter(site=site).order_by("position")
    assert (retired.type, retired.actor) == ("site.retired", "administrator-all")
    site.refresh_from_db()
    assert retired_periods(site) == [(retired.time, reinstated.time)]


def test_it_leaves_the_pages_but_its_history_stays(site, other_site, client_as):
    append(site, [event("fault.raised", "Lamp 77", times.now(), data=FAULT)])
    derive(site)
    maintainer = client_as("maintainer")
    pages = [reverse(name) for name in ("desk:home", "diagnostics:alarms", "ingest:upload")]
    assert all("Lipa" in maintainer.get(page).text for page in pages)
    retire(site, "ana")
    derive(site)
    assert [page for page in pages if "Lipa" in maintainer.get(page).text] == []

    search = maintainer.get(reverse("desk:home"), {"site": "lipa"}, follow=True).text
    assert all(text in search for text in ("Lamp 77", "has been retired", "Lipa (Retired)"))
    assert "Lamp 77" in maintainer.get(reverse("diagnostics:alarms"), {"site": "lipa"}).text
    order = {"format": "csv", "site": ["lipa"]}
    token = Token(name="own", site=site, user=maintainer.get(pages[0]).wsgi_request.user)
    headers = {"Authorization": f"Bearer {issue(token)}"}
    job = maintainer.post("/api/v1/exports", order, "application/json", headers=headers).json()
    assert (job["state"], job["done"]) == ("done", 2)
    assert not verify_site(site).problem


def test_it_raises_no_silence_and_tells_nobody(site, monkeypatch):
    now = times.now()
    duty = Subscription.objects.create(name="Duty", site=site, since=now - timedelta(minutes=1))
    beat = event("source.heartbeat", None, now, data={"interval_s": 60})
    append(site, [beat, event("fault.raised", "1", now, data=FAULT)])
    retire(site, "ana")
    monkeypatch.setattr(times, "now", lambda: now + timedelta(hours=1))
    for deriving in (derive, rebuild):
        deriving(site)
        assert [alarm.code for alarm in Alarm.objects.filter(site=site)] == ["lamp_failed"]
    assert due_alarms(duty, times.now()) == []
    reinstate(site, "ana")
    derive(site)
    assert {alarm.code for alarm in due_alarms(duty, times.now())} == {
        "lamp_failed",
        "source_silent",
    }


def test_damage_to_its_journal_is_linesides_own_alarm(site, settings, tmp_path):
    settings.LINESIDE_SEAL_FOLDER = tmp_path
    retire(site, "ana")
    seal_all()
    (tmp_path / "lipa.jsonl").write_text("forged\n")
    verify_due(times.now())
    derive(system_site())
    assert Alarm.objects.get(site=system_site()).code == "journal_damaged"


def test_it_gets_no_reports_of_the_days_that_it_was_away(site, monkeypatch):
    def reported_by(day):
        monkeypatch.setattr(times, "now", lambda: times.parse_instant(f"2026-03-{day:02}T12:00Z"))
        issue_everywhere()
        return sorted(report.first_day.day for report in Report.objects.filter(site=site))

    reported_by(1)
    append(site, [event("point.changed", "1", times.now(), data={"state": "normal"})])
    assert reported_by(2) == [1]
    retire(site, "ana")
    assert reported_by(6) == [1]
    reinstate(site, "ana")
    assert reported_by(7) == [1, 2, 6]
