"""A site with something of every kind in it, and every address that could show it."""

import re
from dataclasses import dataclass
from datetime import timedelta
from io import BytesIO

from django.contrib import admin
from django.contrib.auth.models import User
from django.contrib.contenttypes.models import ContentType
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import QueryDict
from django.urls import get_resolver

from diagnostics.alarms import actions
from diagnostics.alarms.queries import open_alarms
from diagnostics.cases import record
from diagnostics.cases.findings import Subject
from diagnostics.cases.frozen import freeze
from diagnostics.trains.models import Passage
from exports import jobs
from journal import times
from journal.append import append
from journal.attachments import store_attachment
from journal.models import Grant, Site
from journal.sites import ensure_site
from lineside.api.models import Token
from loggers.files import uploads
from loggers.files.importer import ImportOptions, LogFile, import_logs
from loggers.files.imports import imports
from loggers.files.profile import ImportProfile
from reports.models import Report
from reports.schedule import issue_due
from tests.diagnostics.maintenance.furnishing import furnish_maintenance, maintenance_samples
from tests.support.events import derive, event
from tests.support.runs import run_scenario

# Every name and note on the site holds this word, and markup that must stay text.
SECRET = "Zmajevac"
MARKUP = "\"><b id=pwned>'</script>"
TEXT = f"{SECRET} {MARKUP}"
# Known to whoever asks, so it may come back in an answer.
ELEMENT = f"K/9 {MARKUP}"
_PARAMETER = re.compile(r"<(?:\w+:)?(\w+)>")


@dataclass
class Address:
    name: str
    path: str
    is_of_the_site: bool


@dataclass
class Furnished:
    site: Site
    owner: User
    query: dict
    addresses: list[Address]


def furnish(folder):
    site = ensure_site("hidden", "Europe/Belgrade", name=TEXT, simulated=True)
    owner = User.objects.create(username=f"{SECRET}-owner", first_name=MARKUP, is_staff=True)
    Grant.objects.create(user=owner, role="administrator", site=site)
    start = times.now() - timedelta(days=1)
    _fill_journal(site, owner, start, folder)
    query = {"site": site.code, "name": ELEMENT, "element": ELEMENT}
    query |= dict.fromkeys(["at", "start"], int(start.timestamp() * 1000))
    query["end"] = query["start"] + 60_000
    return Furnished(site, owner, query, list(_addresses(_samples(site, owner))))


def _fill_journal(site, owner, start, folder):
    scenario = "1 set-route A C1\n9 stop-signal A\n10 fail 1 detection\n11 wait"
    run_scenario(site, "lipa", scenario, start, actor=TEXT, note=TEXT)
    until = times.format_instant(start + timedelta(days=3))
    rows = {
        "fault.raised": {"code": TEXT, "severity": "fault", "text": TEXT, "ref": TEXT},
        "counter.incremented": {"counter": TEXT, "value": 1, "note": TEXT},
        "measurement.taken": {"quantity": TEXT, "value": 1, "unit": TEXT, "part": TEXT},
        "maintenance.planned": {
            "from": until,
            "to": until.replace(until[:4], "8000"),
            "note": TEXT,
        },
        "source.heartbeat": {"interval_s": 60},
        TEXT: {TEXT: TEXT},
    }
    told = {"time": start + timedelta(seconds=5), "source": TEXT, "actor": TEXT}
    append(site, [event(type, ELEMENT, data=data, **told) for type, data in rows.items()])
    append(site, [event("contact.changed", f"{MARKUP} TR", data={"state": "up"}, **told)])
    append(site, list(_train(start + timedelta(minutes=5))))
    log = folder / "log.jsonl"
    log.write_text(
        f'{{"source":"file","id":"1","type":"noted","time":"{times.format_instant(start)}"}}'
    )
    import_logs(
        [LogFile(log, TEXT)],
        ImportOptions(site=site.code, profile=ImportProfile(format=1), actor=owner.username),
    )
    derive(site)
    actions.add_note(site, _alarm(site), actor=TEXT, note=TEXT)
    furnish_maintenance(site, ELEMENT, TEXT, _alarm(site))
    issue_due(site, start + timedelta(days=1, hours=3))
    derive(site)


def _train(start):
    moves = "LW occupied, SA occupied, LW clear, S1 occupied, SA clear, T1 occupied, S1 clear"
    for number, (name, state) in enumerate(map(str.split, moves.split(", "))):
        data = {"state": state, "train": TEXT}
        time = start + timedelta(seconds=10 * number)
        yield event("section.changed", name, time, data=data, source="runtime")


def _alarm(site):
    return open_alarms([site], times.now()).get(code=TEXT)


def _case(site):
    at = _alarm(site).raised_at
    subject = Subject(at - timedelta(seconds=1), at + timedelta(seconds=1), [ELEMENT])
    case = record.open_case(site, TEXT, freeze(site, subject, actor=TEXT), actor=TEXT)
    file = store_attachment(SimpleUploadedFile(f"{SECRET}.txt", SECRET.encode()))
    record.attach(case, file, TEXT, actor=TEXT)
    return {"case_number": case.number, "cases:file digest": file.sha256}


def _samples(site, owner):
    """A value for each parameter of a route: by its name, or by the route's name and its own."""
    own_sites = Site.objects.filter(pk=site.pk)
    job = jobs.start(QueryDict(), own_sites, "csv", actor=owner.username, user=owner)
    api_job = jobs.start(QueryDict(), own_sites, "csv", actor=owner.username)
    content = BytesIO(f"time,element\n2026-03-02 08:00,{SECRET}\n".encode())
    upload = uploads.keep(
        content, TEXT, owner, ImportOptions(site=site.code, profile=ImportProfile(format=1))
    )
    report = Report.objects.filter(site=site).first()
    Token.objects.create(name=TEXT, site=site, source=TEXT, digest="none")
    samples = {
        **_case(site),
        "site": site.code,
        "position": _alarm(site).position,
        "signalbox:diagram position": 1,
        "alarm": _alarm(site).id,
        "diagnostics:alarm id": _alarm(site).id,
        "diagnostics:train id": Passage.objects.get(site=site).id,
        "job_id": job.pk,
        "api:export id": api_job.pk,
        "api:export_file id": api_job.pk,
        "upload_id": upload.pk,
        "number": imports(site)[0].number,
        "kind": report.kind,
        "first_day": report.first_day,
        "revision": report.revision,
        "form": "json",
        "admin:auth_user_password_change id": owner.pk,
        "content_type_id": ContentType.objects.get_for_model(Site).pk,
        "admin:None object_id": site.pk,
        "admin:view_on_site object_id": site.pk,
    }
    samples |= maintenance_samples(site)
    for model in admin.site._registry:
        found = {Site: site, User: owner}.get(model) or model.objects.order_by("pk").first()
        for page in ("history", "delete", "change"):
            name = f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}"
            samples[f"{name} object_id"] = found.pk if found else 0
    return samples


def _addresses(samples):
    for name, route in _routes(get_resolver().url_patterns):
        # Regular expressions are the admin's list of an app's models, and catch-alls.
        route = re.sub(r"\^?\(\?P<app_label>.*", "journal/", route)
        route = re.sub(r"\(\?P<url>.*", "no/such/page", route)
        route = "api/v1/no/such/route" if name == "api:None" else route
        path = route
        for found in _PARAMETER.finditer(route):
            value = samples.get(f"{name} {found[1]}", samples.get(found[1]))
            assert value is not None, f"give <{found[1]}> of {name} a sample in {__file__}"
            path = path.replace(found[0], str(value))
        names_something = path != route and not name.startswith("admin:")
        yield Address(name, f"/{path}", names_something)


def _routes(patterns, prefix="", namespace=""):
    for each in patterns:
        if hasattr(each, "url_patterns"):
            inner = f"{each.namespace}:" if each.namespace else namespace
            yield from _routes(each.url_patterns, prefix + str(each.pattern), inner)
        else:
            yield f"{namespace}{each.name}", prefix + str(each.pattern)
