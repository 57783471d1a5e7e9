"""From a file to the report: outside logs, and Lineside's own output."""

import json
from collections import Counter
from io import StringIO

import pytest
from django.core.management import call_command

from journal import audit, times
from journal.models import Site
from lineside.operations.archive import archive_site
from tests.loggers.files.support import ingest, log, maps, stored

# Faults, outages and seconds down, as published with the data.
NS_2021 = {
    "points failure": (331, 222, 2_107_761),
    "signal failure": (315, 247, 2_276_707),
    "level crossing failure": (49, 43, 333_543),
}
SCENARIO = "1 fail 1 stuck\n2 throw 1 reverse\n60 repair 1 stuck\n61 throw 1 normal\n90 wait\n"


def run(*arguments):
    out = StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=StringIO())
    return out.getvalue()


def report(site, first, last):
    text = run("report", "--site", site, "--from", first, "--to", last, "--format", "json")
    return {each["element"]: each for each in json.loads(text)["elements"]}


def figures_of_2021():
    found = report("ns", "2021-01-01", "2021-12-31")
    names = ("faults", "outages", "down_s")
    return {cause: tuple(found[cause][name] for name in names) for cause in NS_2021}


@pytest.fixture
def disruptions(db, outside_data):
    path = outside_data / "ns-disruptions" / "disruptions-2021.json"
    columns = maps(time="start_time", end="end_time", code="cause_en")

    def bring_in(*options, element="cause_en"):
        zone = "--timezone=Europe/Amsterdam"
        return ingest(path, zone, *columns, *maps(element=element), *options, site="ns")

    return bring_in


@pytest.mark.long
def test_dutch_disruptions_give_the_same_figures_from_the_archive(disruptions, tmp_path, settings):
    settings.LINESIDE_SEAL_FOLDER = tmp_path / "seals"
    disruptions("--open-rows=skip")
    site = Site.objects.get(code="ns")
    assert archive_site(site, times.now(), tmp_path, actor="ana").events > 8_000
    assert figures_of_2021() == NS_2021
    assert "Events added: 0." in disruptions("--open-rows=skip").out


def test_dutch_disruptions_give_the_published_figures(disruptions):
    disruptions("--open-rows=skip")
    assert figures_of_2021() == NS_2021
    assert "Events added: 0." in disruptions("--open-rows=skip").out
    run("rebuild")
    assert figures_of_2021() == NS_2021

    kept = disruptions()
    assert ("Events added: 13." in kept.out, "13 rows" in kept.err) == (True, True)
    faults, _, down_s = figures_of_2021()["points failure"]
    assert (faults, down_s) == (333, 30_741_795)


def test_dutch_disruptions_by_line(disruptions):
    assert "Elements: 375." in disruptions("--dry-run", element="ns_lines").out


def test_the_chemical_plants_alarms(db, outside_data):
    path = outside_data / "tep-alarms" / "text_alarms_original_1.csv"
    columns = maps(time="timestamp", element="tag", state="type", text="description")
    assert "Rows read: 7132. Events added: 7132." in ingest(path, "--timezone=UTC", *columns).out
    raised = [each for each in stored() if each.type == "fault.raised"]
    chatter = Counter(each.data["code"] for each in raised if each.element == "FIR123")
    assert (len(raised), chatter) == (3_577, {"L": 2_514, "H": 937})


def test_the_wincc_sample(site, outside_data):
    assert ingest(outside_data / "wincc-sample.csv", "--profile=wincc").err == ""
    found = report("lipa", "2026-03-03", "2026-03-03")
    faulty = {
        name: (each["faults"], each["down_s"]) for name, each in found.items() if each["faults"]
    }
    assert faulty == {"12": (1, 1_800), "31": (1, 1_800)}
    assert [each.type for each in stored()].count("log.noted") == 1


@pytest.mark.long
def test_an_export_gives_the_same_report_in_another_installation(site, installation, tmp_path):
    ingest(log(tmp_path, run("simulate", "lipa", log(tmp_path, SCENARIO))))
    mistake = log(tmp_path, "time,end,element\n2026-01-01 08:00,2026-01-01 09:00,wrong\n")
    ingest("--withdraw", ingest(mistake).out.split()[-1])
    ingest(log(tmp_path, "time,end,element\n2026-01-01 08:07,2026-01-01 09:00,X\n"))
    window = {"from": "2026-01-01T07:00:00Z", "to": "2026-01-01T07:15:00Z", "note": "lamps"}
    audit.record(site, "maintenance.planned", window, actor="ana", element="X")
    exported = tmp_path / "events.jsonl"
    run("export", "--site=lipa", "--format=jsonl", f"--output={exported}")
    here = report("lipa", "2026-01-01", "2026-01-01")
    assert (here["1"]["faults"], here["X"]["down_s"], "wrong" in here) == (1, 2_700, False)

    zone = Site.objects.get(code="lipa").timezone
    installation.run("ingest", "-", "--site=copy", f"--timezone={zone}", input=exported.read_text())
    period = ["--from=2026-01-01", "--to=2026-01-01", "--format=json"]
    there = json.loads(installation.run("report", "--site=copy", *period).stdout)["elements"]
    assert {each["element"]: each for each in there} == here
    assert "Events added: 0." in ingest(exported).out


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("centrix/relay-log.csv", "58307 relay changes, no faults"),
        ("curves/s700k.xlsx", "3 curves, no faults"),
        ("curves/switch-power.csv", "2 curves, no faults"),
    ],
)
def test_real_files_are_recognised_with_no_profile(name, holds, site, outside_data):
    assert f"Read as: {holds}." in ingest(outside_data / name, "--dry-run").out
