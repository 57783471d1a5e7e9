"""What people and programs are told of an archived period, and how they reach it."""

import io
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.urls import reverse

from diagnostics.models import Alarm
from exports.bundle.check import check_bundle
from history.archive.returning import bring_back
from history.correcting import clock_correction
from journal import times
from journal.append import append
from journal.archive.reading import files_of, files_out
from journal.errors import InputError
from journal.models import Event
from journal.times import format_instant
from lineside.notifications.due import due_alarms
from lineside.notifications.models import Subscription
from lineside.operations import archive as operations
from reports.issuing.due import terms_due
from tests.journal.archive.support import archive, chain, day, traffic
from tests.support.events import derive, event

NOTICE = "are in the archive"
FIRST_DAY = {"site": "lipa", "from": format_instant(day(0)), "to": format_instant(day(0.9))}


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def test_search_tells_of_the_archive_and_brings_a_period_back(site, archived, client_as):
    client, address = client_as("maintainer", site), reverse("desk:search")
    query = {**FIRST_DAY, "q": "zarulja5x"}
    page = client.get(address, query).text
    assert NOTICE in page
    assert "Bring this period back" in page
    assert "žarulja5x" not in page
    assert NOTICE in client.get(reverse("desk:printout"), query).text
    assert NOTICE in client.get(reverse("export:events"), query).text
    assert NOTICE not in client.get(address, {"from": format_instant(day(3))}).text

    viewer, asking = client_as("viewer", site), reverse("archive:bring_back", args=["lipa"])
    assert "A maintainer can bring them back" in viewer.get(address, query).text
    assert viewer.post(asking, FIRST_DAY).status_code == 403
    assert client.post(asking, {"from": "then"}).status_code == 400
    assert client.post(asking, {**FIRST_DAY, "next": address}).url == address
    assert "being brought back" in client.get(address, query).text
    derive(site)
    page = client.get(address, query).text
    assert "žarulja5x" in page
    assert NOTICE not in page
    assert files_out(site).count() == 2


def test_an_old_alarm_and_its_event_open_with_the_files_or_without(site, archived, client_as):
    client, alarm = client_as("maintainer", site), Alarm.objects.order_by("raised_at")[5]
    event_page = reverse("desk:event", args=["lipa", alarm.position])
    assert not Event.objects.filter(site=site, position=alarm.position).exists()
    for address in (alarm.get_absolute_url(), event_page):
        page = client.get(address).text
        assert NOTICE in page
        assert "žarulja5x" in page
    archived[0].unlink()
    assert NOTICE in client.get(alarm.get_absolute_url()).text
    assert "is missing" in client.get(event_page).text
    asking = reverse("archive:bring_back", args=["lipa"])
    assert "is missing" in client.post(asking, FIRST_DAY, follow=True).text


def test_the_api_tells_of_the_archive_and_its_feed_has_no_gap(site, recorded, folder, client_as):
    client, feed = client_as("viewer", site), reverse("api:follow", args=["lipa"])
    before = client.get(feed, {"after": 240, "limit": 300}).json()
    archive(site, day(3), folder)
    after = client.get(feed, {"after": 240, "limit": 300}).json()
    assert after["events"] == before["events"]
    assert (before["archived_through"], after["archived_through"]) == (0, 504)
    [period] = client.get(reverse("api:events"), FIRST_DAY).json()["archived"]
    assert period["site"] == "lipa"
    state = reverse("api:state", args=["lipa"])
    then = client.get(state, {"at": format_instant(day(0.5))}).json()
    assert then["archived"] is True
    assert {each["observed"] for each in then["elements"]} == {False}
    assert client.get(state, {"at": format_instant(day(3))}).json()["archived"] is False
    folder.rename(folder.with_name("away"))
    assert client.get(feed).status_code == 503
    assert client.get(feed, {"after": 504}).status_code == 200


def test_an_export_warns_or_is_whole_and_importing_it_adds_nothing(
    site, recorded, folder, tmp_path, capsys
):
    def export(name, *more):
        run("export", "--site", "lipa", "--source", "logger", "--output", tmp_path / name, *more)
        return (tmp_path / name).read_bytes()

    whole = export("whole.jsonl")
    archive(site, day(3), folder)
    assert set(export("part.jsonl").splitlines()) < set(whole.splitlines())
    assert NOTICE in capsys.readouterr().err

    left = chain(site)
    run("ingest", tmp_path / "whole.jsonl", "--site", "lipa")
    assert chain(site) == left
    assert export("again.jsonl", "--archived") == whole


def test_alarms_are_sent_and_bundles_made_without_the_files(site, folder, tmp_path):
    def fault(time, code):
        return event("fault.raised", "B", time, data={"code": code, "severity": "fault"})

    standing = [fault(day(0.1), "first"), fault(day(0.2), "second")]
    append(site, [*traffic(0, 1)[:50], *standing, *traffic(0, 1)[50:99]])
    append(site, [clock_correction(site, "logger", 1, actor="ana", reason="fast")])
    append(site, traffic(1, 2))
    archive(site, day(2), folder)
    folder.rename(folder.with_name("away"))
    subscription = Subscription.objects.create(name="duty", address="duty@example.org", site=site)
    append(site, [fault(times.now(), "third")])
    derive(site)
    assert len(due_alarms(subscription, times.now() + timedelta(minutes=1))) == 1
    bundle, (start, end) = tmp_path / "bundle.zip", map(format_instant, (day(2.9), day(3)))
    run("export", "--site", "lipa", "--from", start, "--to", end, "--output", bundle)
    assert check_bundle(bundle, None).problems == []


def test_a_log_is_not_imported_twice_and_can_be_withdrawn(site, folder, tmp_path):
    rows = (f"2024-01-{1 + n // 24:02} {n % 24:02}:00:00,A,lamp,{1 - n % 2}" for n in range(96))
    log = tmp_path / "log.csv"
    log.write_text("\n".join(["time,element,code,state", *rows]))
    mapped = [f"--map={name}={name}" for name in ("time", "element", "code", "state")]
    run("ingest", log, "--site", "lipa", *mapped)
    assert archive(site, day(0), folder).events > 80
    left = chain(site)
    run("ingest", log, "--site", "lipa", *mapped)
    assert chain(site) == left
    run("ingest", "--site", "lipa", "--withdraw", 1, "--reason", "wrong site")
    derive(site)
    assert not Alarm.objects.exists()


def test_archived_days_still_get_their_reports(site, folder):
    for first in (0, 3, 30, 31, 50, 75, 120, 122, 140, 160):
        append(site, traffic(first, 1)[:20])
    derive(site)
    due = terms_due(site, None, times.now())
    assert archive(site, day(200), folder).events > 100
    assert terms_due(site, None, times.now()) == due


def test_the_schedule_takes_whole_months_and_spares_what_was_asked_for(
    site, recorded, folder, settings, monkeypatch
):
    monkeypatch.setattr(operations, "give_back_space", lambda shrink: True)
    start = times.now()

    def due_after(days):
        monkeypatch.setattr(times, "now", lambda: start + timedelta(days=days))
        operations.archive_due(times.now())
        return files_out(site).count()

    assert due_after(999) == 0
    settings.LINESIDE_ARCHIVE_AFTER_DAYS, settings.LINESIDE_ARCHIVE_FOLDER = 30, str(folder)
    assert due_after(70) == 0, "the folder's disk is not there"
    folder.mkdir()
    assert due_after(29) == 0, "they were stored lately"
    assert due_after(70) == 4
    bring_back(site, files_of(site))
    assert due_after(76) == 0
    assert due_after(78) == 4


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["--before", "March"], "'March' is not a day"),
        (["--to", "somewhere"], "--to needs --before"),
        (["--before", "2026-01-01", "--to", "/no/such/folder"], "there is no folder"),
        (["--bring-back", "2026-02-01", "2026-01-01"], "the earlier day first"),
    ],
)
def test_the_command_names_a_mistake(site, arguments, problem):
    with pytest.raises(InputError, match=problem):
        run("archive", "--site", "lipa", *arguments)


def test_the_command_lists_files_and_brings_days_back(site, archived):
    append(site, traffic(4, 1))
    assert f"lipa: events 1 to 168 in {archived[0]} (1" in run("archive")
    first = day(0).date()
    assert "brought back 1" in run("archive", "--bring-back", first, first)
    assert "all are in the database too" in run("archive")
