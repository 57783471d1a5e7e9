import hashlib
import hmac
import json
import threading
from base64 import b64decode, b64encode
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection

from diagnostics.alarms.actions import acknowledge
from history.correcting import clock_correction, element_correction
from history.deriving import rebuild
from journal import times
from journal.append import append
from journal.models import Event
from journal.sites import system_site
from lineside.notifications import outbox
from lineside.notifications.models import Delivery, Subscription
from lineside.notifications.tasks import send
from tests.diagnostics.support import alarms, blip, cleared, feed, heartbeat, raised, window
from tests.support.events import derive, event


def ago(minutes):
    return times.now() - timedelta(minutes=minutes)


def test_a_webhook_gets_the_alarm_with_a_signature_that_it_can_check(site, webhook, settings):
    settings.LINESIDE_URL = "https://lineside.example.org"
    subscription = webhook.subscribe()
    feed(site, raised(ago(0), "Čačak 1"))
    send()

    [(headers, body)] = webhook.requests
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = hmac.new(b64decode(subscription.secret[6:]), signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == f"v1,{b64encode(expected).decode()}"
    document = json.loads(body)
    assert (document["type"], document["site"]) == ("alarm.raised", "lipa")
    assert set(document) >= {"format", "type", "timestamp", "site", "simulated", "text", "alarm"}
    assert set(document["alarm"]) >= {
        *("id", "element", "code", "severity", "state", "count"),
        *("raised_at", "annunciated_at", "description", "url"),
    }
    assert document["alarm"]["element"] == "Čačak 1"
    assert document["alarm"]["url"] == settings.LINESIDE_URL + alarms(site)[0].get_absolute_url()
    assert "hush" not in Event.objects.get(type="notification.sent").data_json


def test_a_mail_says_what_to_do_and_a_name_cannot_add_headers(site, mailbox):
    mailbox.subscribe()
    feed(site, raised(ago(0), "Скретница\r\nBcc: other@example.org"))
    send()
    [mail] = mailbox
    assert "Lipa: Fault: Скретница Bcc: other@example.org: Throw" in mail["Subject"]
    assert (mail["To"], mail["Bcc"]) == ("duty@example.org", None)
    assert "slide chairs" in mail.get_content()


def test_only_the_chosen_site_and_severity_are_told(site, other_site, webhook):
    webhook.subscribe(site=site, severity="fault")
    feed(other_site, raised(ago(0)))
    feed(site, raised(ago(1), severity="disturbance"))
    send()
    assert webhook.requests == []
    feed(site, raised(ago(0)))
    send()
    assert [each["alarm"]["severity"] for each in webhook.documents] == ["fault"]


def test_nothing_is_sent_again_by_a_doubled_task_a_rebuild_or_a_late_event(site, webhook):
    webhook.subscribe()
    feed(site, raised(ago(1)))
    send()
    send()
    rebuild(site)
    send()
    feed(site, raised(ago(10)))
    send()
    assert len(webhook.requests) == 1


def test_chatter_and_a_power_cut_are_few_messages(site, other_site, webhook):
    webhook.subscribe()
    for minute in range(10, 0, -1):
        feed(site, raised(ago(minute)), cleared(ago(minute - 0.5)))
        send()
    assert len(webhook.requests) == 3
    feed(
        other_site, raised(ago(0), None, "power_cut"), *(raised(ago(0), f"T{n}") for n in range(9))
    )
    send()
    assert [each["alarm"]["code"] for each in webhook.documents[3:]] == ["power_cut"]


def test_escalation_comes_only_when_nobody_acknowledges(site, webhook, let_pass):
    webhook.subscribe(delay_min=15)
    feed(site, raised(ago(60), "1"), raised(ago(0), "2"))
    let_pass(minutes=14)
    send()
    assert webhook.requests == []
    acknowledge(site, alarms(site)[:1], actor="night")
    let_pass(minutes=2)
    send()
    [document] = webhook.documents
    assert (document["type"], document["alarm"]["element"]) == ("alarm.escalated", "2")


def test_a_fault_that_outlasts_its_window_is_told_when_the_window_ends(site, webhook, let_pass):
    webhook.subscribe()
    feed(site, window(ago(10), ago(-10)), raised(ago(1)))
    send()
    assert webhook.requests == []
    let_pass(minutes=11)
    send()
    assert len(webhook.requests) == 1


def test_a_source_that_falls_silent_is_told(site, webhook, let_pass):
    feed(site, heartbeat(ago(0)))
    let_pass(minutes=1)
    webhook.subscribe()
    let_pass(minutes=3)
    derive(site)
    send()
    assert [each["alarm"]["code"] for each in webhook.documents] == ["source_silent"]


def test_history_never_notifies(site, webhook, tmp_path, let_pass):
    feed(site, raised(ago(0), "before the subscription"))
    let_pass(seconds=5)
    webhook.subscribe(severity="warning")
    line = {"source": "logger", "id": "a", "time": ago(0).isoformat(), "type": "fault.raised"}
    line |= {"element": "imported", "data": {"code": "x", "severity": "fault"}}
    (tmp_path / "log.jsonl").write_text(json.dumps(line))
    call_command("ingest", tmp_path / "log.jsonl", "--site", "lipa")
    feed(site, raised(ago(600), "demo", source="runtime"), *blip(0, element="long over"))
    feed(site, raised(ago(600), "late, but still broken"))
    send()
    assert len(alarms(site)) == 5
    assert [each["alarm"]["element"] for each in webhook.documents] == ["late, but still broken"]


@pytest.mark.parametrize("status", [500, 307])
def test_a_failure_is_tried_again_under_the_same_id_and_alarms(site, webhook, let_pass, status):
    webhook.subscribe(site=site)
    webhook.status = status
    feed(site, raised(ago(0)))
    send()
    send()
    assert len(webhook.requests) == 1
    for _ in range(3):
        let_pass(minutes=2)
        send()
    derive(system_site())
    assert alarms(system_site())[0].text == f"Duty: the webhook answered HTTP {status}"

    webhook.status = 200
    let_pass(minutes=3)
    send()
    derive(system_site())
    assert len(webhook.requests) == 5
    assert len({headers["webhook-id"] for headers, _ in webhook.requests}) == 1
    assert not alarms(system_site())[0].active


def test_a_refused_mail_is_given_up_after_two_days_and_journalled(site, mailbox, let_pass):
    mailbox.subscribe(site=site)
    mailbox.answer = "451 mailbox is busy"
    feed(site, raised(ago(0)))
    for _ in range(7):
        send()
        let_pass(hours=13)
    assert Delivery.objects.get().attempts == 5
    assert "mailbox is busy" in Event.objects.get(type="notification.failed").data["error"]


def test_a_mail_that_is_refused_for_good_is_not_tried_again(site, mailbox, let_pass):
    mailbox.subscribe(site=site)
    mailbox.answer = "550 no such mailbox"
    feed(site, raised(ago(0)))
    send()
    let_pass(hours=1)
    send()
    assert Delivery.objects.get().attempts == 1
    assert "no such mailbox" in Subscription.objects.get().problem


def test_a_waiting_escalation_is_dropped_once_its_alarm_is_acknowledged(site, webhook, let_pass):
    webhook.subscribe(site=site, delay_min=15)
    webhook.status = 500
    feed(site, raised(ago(0)))
    let_pass(minutes=16)
    send()
    acknowledge(site, alarms(site), actor="night")
    let_pass(minutes=1)
    send()
    assert len(webhook.requests) == 1


def test_a_fault_that_outlasts_its_acknowledged_cause_is_sent(site, webhook):
    webhook.subscribe()
    feed(site, raised(ago(2), "7"))
    send()
    feed(site, raised(ago(3), None, "power_cut"))
    acknowledge(site, alarms(site)[:1], actor="night")
    send()
    assert len(webhook.requests) == 1
    feed(site, cleared(ago(1), None, "power_cut"))
    send()
    send()
    assert [each["alarm"]["element"] for each in webhook.documents] == ["7", "7"]


def test_a_flood_is_a_digest_after_the_critical_alarm(site, mailbox, let_pass):
    mailbox.subscribe(site=site)
    feed(site, *(raised(ago(1), f"P{n}") for n in range(150)), raised(ago(0), "Z", "no_agreement"))
    send()
    assert [mail["Subject"][:14] for mail in mailbox] == ["Lipa: Critical", "Lipa: Alarms: "]
    assert "Not listed here: 50" in mailbox[1].get_content()
    for name in ("Q", "R"):
        feed(site, raised(ago(0), name))
        send()
    assert len(mailbox) == 2
    let_pass(minutes=2)
    send()
    assert [mail["Subject"] for mail in mailbox[2:]] == ["Lipa: Alarms: 2 (fault: 2)"]


def test_a_correction_sends_nothing_again(site, webhook):
    webhook.subscribe()
    feed(site, raised(ago(1), "W1"), raised(ago(1), "2"), event("noted", "1"))
    send()
    who = {"actor": "day", "reason": "mistake"}
    for correction in (
        element_correction(site, "1", alias="W1", **who),
        clock_correction(site, "logger", 7200, **who),
    ):
        append(site, [correction])
        send()
        derive(site)
        send()
    assert [each.element for each in alarms(site) if each.raised_at < ago(60)] != []
    assert "W1" not in {each.element for each in alarms(site)}
    assert len(webhook.requests) == 2


def test_a_name_cannot_turn_a_subject_round(site, mailbox):
    mailbox.subscribe()
    feed(site, raised(ago(0), "A\u202eB"))
    send()
    assert "AB: Throw" in mailbox[0]["Subject"]


def test_a_crash_after_sending_loses_nothing(site, webhook, monkeypatch):
    def crash(*arguments):
        raise SystemExit

    webhook.subscribe()
    feed(site, raised(ago(0)))
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(outbox, "_journal", crash)
        send()
    send()
    first, second = (headers["webhook-id"] for headers, _ in webhook.requests)
    assert first == second
    assert Event.objects.filter(type="notification.sent").count() == 1


@pytest.mark.django_db(transaction=True)
def test_a_second_worker_leaves_a_message_that_is_being_sent(site, webhook):
    def work():
        send()
        connection.close()

    arrived, answer = threading.Event(), threading.Event()
    webhook.on_request = lambda: (arrived.set(), answer.wait(60))
    webhook.subscribe()
    feed(site, raised(ago(0)))
    with ThreadPoolExecutor() as workers:
        first = workers.submit(work)
        assert arrived.wait(60)
        send()
        answer.set()
        first.result()
    assert len(webhook.requests) == 1


def test_the_admin_adds_tests_and_deletes_a_subscription(site, webhook, client_as):
    client, url = client_as("administrator"), "/admin/notifications/subscription/"
    fields = {"name": "Duty", "severity": "fault", "delay_min": 0, "language": "en", "active": "on"}
    assert "Give one e-mail" in client.post(url + "add/", fields | {"address": "ftp://x"}).text
    assert "No mail server" in client.post(url + "add/", fields | {"address": "a@example.org"}).text
    client.post(url + "add/", fields | {"address": webhook.url})
    subscription = Subscription.objects.get()
    assert subscription.secret in client.get(f"{url}{subscription.pk}/change/").text
    assert client_as("maintainer", site).get(url).status_code == 403

    client.post(url, {"action": "send_test", "_selected_action": subscription.pk})
    feed(site, raised(ago(0)))
    Subscription.objects.update(since=ago(1))
    send()
    assert [each["type"] for each in webhook.documents] == ["test", "alarm.raised"]
    client.post(f"{url}{subscription.pk}/delete/", {"post": "yes"})
    assert not Subscription.objects.exists()
