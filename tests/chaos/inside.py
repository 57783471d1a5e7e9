"""What runs inside the installation under test: its set-up, and the audit at the end."""

import json
from collections import Counter
from datetime import timedelta
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

from django.apps import apps
from django.contrib.auth.models import User

from diagnostics.models import Occurrence
from exports.bundle.check import check_bundle
from exports.models import FOLDER as EXPORTS
from exports.models import ExportJob
from history.deriving import catch_up, rebuild
from interlocking.loader import example_names, load_layout
from journal import files, stream, times
from journal.append import append
from journal.events import NewEvent
from journal.models import Event, Grant, Site
from journal.sites import ensure_site, find_site
from journal.verify import verify_site
from lineside.api.models import Token
from lineside.api.tokens import issue
from lineside.notifications.models import Subscription
from reports.schedule import issue_due
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run
from signalbox.runtime.recovery import first_difference

SENDERS = ("logger-1", "logger-2")
DERIVED_APPS = ("search", "diagnostics", "reports")
# They note how far some work has got, which depends on how the events were batched.
BOOKMARKS = ("Review", "ChangedHour", "PendingWork")


def set_up():
    print(json.dumps(_sites_and_tokens()))


def set_up_with_troubles():
    tokens = _sites_and_tokens()
    troubled = ensure_site("troubled", "Europe/Belgrade")
    append(troubled, [NewEvent(source="troubled", id="first", time=times.now(), type="note")])
    catch_up(troubled)
    Subscription.objects.create(name="Duty", address="duty@example.org", site=troubled)
    logged, lipa = find_site("logged"), find_site("lipa")
    more = [
        Token(name="troubled", site=troubled, source="troubled"),
        Token(name="probe", site=logged, source="probe"),
        Token(name="exporter", site=lipa, user=User.objects.get(username="signaller")),
    ]
    print(json.dumps([tokens, {token.name: issue(token) for token in more}]))


def _sites_and_tokens():
    for name in example_names():
        site = ensure_site(name, "Europe/Belgrade", simulated=True)
        load_layout_into(site, load_layout(name))
        with offline_run(site, times.now()) as run:
            run.give("traffic", ["live", "time=06:00"])
    logged = ensure_site("logged", "Europe/Belgrade")
    tokens = {name: issue(Token(name=name, site=logged, source=name)) for name in SENDERS}
    user = User.objects.create_user("signaller")
    Grant.objects.create(user=user, role="signaller")
    tokens["runtime"] = issue(Token(name="panel", site=Site.objects.get(code="lipa"), user=user))
    return tokens


def audit(acknowledged_file):
    problems = list(_acknowledged_once(json.loads(Path(acknowledged_file).read_text())))
    problems += _exports()
    # One "now" for both derivations, late enough for the monitor to have judged every event.
    later = times.now() + timedelta(seconds=10)
    with patch.object(times, "now", lambda: later):
        for site in Site.objects.railway():
            issue_due(site)
            for check in (_chain, _counters, _reports, _findings, _equal_to_a_rebuild):
                problems += [f"{site.code}: {problem}" for problem in check(site)]
    faults = Counter(
        e.data["code"] for e in Event.objects.filter(type="fault.raised", element=None)
    )
    figures = {
        "events": Event.objects.count(),
        "runtime starts": Event.objects.filter(type="runtime.started").count(),
        "counted operations": Event.objects.filter(type="counter.incremented").count(),
        "exports": ExportJob.objects.filter(state="done").count(),
        "reports": Event.objects.filter(type="report.issued").count(),
    }
    print(json.dumps({"problems": problems, "figures": figures | dict(faults)}))


def _acknowledged_once(acknowledged):
    for source, ids in acknowledged.items():
        site = {"runtime": "lipa", "troubled": "troubled"}.get(source, "logged")
        stored = Event.objects.filter(site__code=site, source=source).values_list("id", flat=True)
        copies = Counter(stored)
        yield from (f"{source} {id} is lost" for id in ids if id not in copies)
        yield from (f"{source} {id} is doubled" for id, n in copies.items() if n > 1)


def _exports():
    """An export may fail with its worker, but one that is called done is whole."""
    for job in ExportJob.objects.filter(state="done"):
        with files.local_path(f"{EXPORTS}/{job.pk}") as path:
            if sha256(path.read_bytes()).hexdigest() != job.sha256:
                yield f"export {job} differs from its checksum"
            yield from job.warnings
            yield from check_bundle(path).problems if job.format == "bundle" else ()


def _chain(site):
    yield from filter(None, [verify_site(site).problem, site.simulated and first_difference(site)])
    seqs = [event.seq for event in stream.read_all(site) if event.source == "runtime"]
    if seqs != list(range(1, len(seqs) + 1)):
        yield "the runtime's events have a gap, or are out of order"


def _counters(site):
    uses = Counter()
    for event in Event.objects.filter(site=site, type="counter.incremented").order_by("position"):
        key = event.element, event.data["counter"]
        uses[key] += 1
        if event.data["value"] != uses[key]:
            yield f"counter {key} reads {event.data['value']} at use {uses[key]}"


def _reports(site):
    issued = Event.objects.filter(site=site, type="report.issued")
    terms = Counter((e.data["kind"], e.data["first_day"], e.data["revision"]) for e in issued)
    yield from (f"report {term} was issued {n} times" for term, n in terms.items() if n > 1)
    day = Event.objects.filter(site=site).earliest("time").time.astimezone(site.zone).date()
    while day < times.now().astimezone(site.zone).date():
        if ("day", day.isoformat(), 1) not in terms:
            yield f"no report of {day}"
        day += timedelta(days=1)


def _findings(site):
    for finding in Occurrence.objects.filter(site=site, origin="safety"):
        yield f"monitor finding {finding.code} at event {finding.position}: {finding.text}"
    yield from map(str, site.projection_failures.all())


def _equal_to_a_rebuild(site):
    catch_up(site)
    live = _derived(site)
    rebuild(site)
    for table, rows in _derived(site).items():
        if rows != live[table]:
            only_live, only_rebuilt = sorted(live[table] - rows), sorted(rows - live[table])
            yield f"{table}: live {only_live[:2]}, rebuilt {only_rebuilt[:2]}"


def _derived(site):
    models = [model for app in DERIVED_APPS for model in apps.get_app_config(app).get_models()]
    tables = {
        model.__name__: set(map(repr, model.objects.filter(site=site).values()))
        for model in models
        if model.__name__ not in BOOKMARKS
    }
    return tables | {"Element": set(map(repr, site.elements.values("name", "kind", "station")))}
