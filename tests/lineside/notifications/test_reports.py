import json
from datetime import timedelta

from django.core.management import call_command

from history.deriving import rebuild
from journal import times
from lineside.notifications.tasks import send
from reports.models import Report
from reports.schedule import issue_due
from tests.diagnostics.support import feed, raised


def test_the_nightly_report_goes_out_once_and_the_mail_carries_its_pdf(
    site, mailbox, webhook, let_pass
):
    for receiver in (mailbox, webhook):
        receiver.subscribe(severity="", reports=True)
    feed(site, raised(times.now()))
    let_pass(days=1, hours=2)
    issue_due(site)
    send()
    rebuild(site)
    send()

    assert len(mailbox) == len(webhook.requests) == Report.objects.count() > 0
    assert {mail["Subject"].strip() for mail in mailbox} == {
        each.title for each in Report.objects.all()
    }
    assert next(mailbox[0].iter_attachments()).get_content().startswith(b"%PDF")
    assert webhook.documents[0]["type"] == "report.issued"
    assert set(webhook.documents[0]["report"]) >= {
        *("kind", "first_day", "last_day", "revision", "availability", "headline", "url")
    }


def test_reports_of_history_are_not_sent(site, other_site, webhook, let_pass, tmp_path):
    webhook.subscribe(severity="", reports=True)
    began = times.now()
    feed(site, raised(began))
    let_pass(days=3)
    line = {"source": "file", "id": "a", "time": began.isoformat(), "type": "fault.raised"}
    (tmp_path / "log.jsonl").write_text(
        json.dumps(line | {"data": {"code": "x", "severity": "fault"}})
    )
    call_command("ingest", tmp_path / "log.jsonl", "--site", "lipa")
    feed(other_site, raised(began - timedelta(days=1), source="runtime"))
    assert issue_due(site) and issue_due(other_site)
    send()
    assert webhook.requests == []


def test_an_unrelated_import_does_not_stop_a_revision(site, webhook, let_pass, tmp_path):
    webhook.subscribe(severity="", reports=True)
    began = times.now()
    feed(site, raised(began))
    let_pass(days=1, hours=2)
    issue_due(site)
    send()
    sent = len(webhook.requests)
    line = {"source": "file", "id": "a", "time": "2020-01-01T00:00:00Z", "type": "noted"}
    (tmp_path / "log.jsonl").write_text(json.dumps(line))
    call_command("ingest", tmp_path / "log.jsonl", "--site", "lipa")
    feed(site, raised(began, "2"))
    issue_due(site)
    send()
    assert {each["report"]["revision"] for each in webhook.documents[sent:]} == {2}
