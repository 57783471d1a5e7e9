"""Files that an installation stored in format 1. Every version must open them as they are.

The keys in the backup were made for this sample, and sign nothing else.
"""

import json
from pathlib import Path

from django.core.management import call_command

from journal.chain import line_is_intact

STORED = Path(__file__).parent / "1"
DAY = ["--site", "lipa", "--from", "2026-03-02", "--to", "2026-03-02", "--format", "json"]
FIGURES = ("faults", "outages", "down_s", "degraded_s", "planned_s")
# Point 1 was lost from 08:07 to 09:00, with a window until 08:15. B1 had no red for ten minutes.
EXPECTED = {"1": [1, 1, 2700, 0, 900], "B1": [0, 0, 0, 600, 0]}

GO_ON = """
from journal import times
from journal.models import Event, Site
from signalbox.models import Snapshot
from signalbox.runtime.offline import offline_run
site = Site.objects.get(code="lipa")
for _ in ("from the snapshot", "from the inputs"):
    with offline_run(site, times.now()) as run:
        run.give("set-route", ["A", "C1"])
        run.give("release-route", ["A"])
    Snapshot.objects.all().delete()
counts = Event.objects.filter(type="counter.incremented", element="A").order_by("position")
print([event.data["value"] for event in counts])
from reports.models import Report
print(Report.objects.get(kind="day", first_day="2026-03-02").headline)
"""


def figures(report):
    elements = {each["element"]: each for each in json.loads(report)["elements"]}
    return {name: [elements[name][figure] for figure in FIGURES] for name in EXPECTED}


def test_the_backup_restores_and_its_runtime_goes_on(installation):
    assert "lipa: intact" in installation.run("restore", STORED / "backup.zip").stdout
    assert figures(installation.run("report", *DAY).stdout) == EXPECTED
    counts, headline = installation.python(GO_ON).splitlines()
    assert counts == "[1, 2, 3]"
    assert "97.19" in headline


def test_the_export_verifies_and_imports(db, capsys):
    export = STORED / "events.jsonl"
    assert all(map(line_is_intact, export.read_bytes().splitlines()))
    call_command("ingest", str(export), "--site", "lipa")
    capsys.readouterr()
    call_command("report", *DAY)
    assert figures(capsys.readouterr().out) == EXPECTED


def test_the_bundle_verifies_with_its_key(capsys):
    key = STORED / "public-key.pem"
    call_command("verify", str(STORED / "bundle.zip"), "--key", str(key))
    assert "Key fingerprint: 3026b563c847" in capsys.readouterr().out


def test_the_layout_gives_its_routes(capsys):
    call_command("layout", "table", str(STORED / "layout.yaml"), "--format", "json")
    routes = {route["name"]: route for route in json.loads(capsys.readouterr().out)["routes"]}
    trains = {name for name, route in routes.items() if route["kind"] != "shunt"}
    assert trains == {"A-C1", "A-C2", "D-B1", "D-B2", "C1-LE", "C2-LE", "B1-LW", "B2-LW"}
    assert routes["A-C2"]["points"] == {"1": "reverse", "4": "normal"}
