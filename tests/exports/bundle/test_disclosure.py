"""A bundle says what was withdrawn, corrected, derived or damaged."""

import csv
import io
import json
import zipfile

import pytest
from pypdf import PdfReader

from exports.bundle import disclosure
from exports.bundle.check import check_bundle
from exports.models import ExportJob
from history.events import standing_events
from journal import times
from journal.append import append
from journal.audit import withdraw
from journal.chain import line_is_intact
from journal.errors import InputError
from journal.nightly_check import verify_due
from journal.seals import seal_all
from tests.exports.recipe import run_recipe
from tests.history.support import SIGNAL, contact, set_clock, undo, wire
from tests.journal.test_verify import COPY_2_TO, rehash, tamper
from tests.support.events import derive, event

MARCH_2 = "site=lipa&from=2026-03-02&to=2026-03-02"


@pytest.fixture
def bundled(exported, tmp_path, settings):
    settings.LINESIDE_SEAL_FOLDER = tmp_path / "seals"

    def made(query):
        (path := tmp_path / "bundle.zip").write_bytes(exported("bundle", query))
        with zipfile.ZipFile(path) as archive:
            return check_bundle(path), {name: archive.read(name) for name in archive.namelist()}

    return made


def imported(site, day, source="logger", element="T1"):
    time, data = f"2026-03-{day:02}T08:00Z", {"state": "clear"}
    events = [event("section.changed", element, time, data=data, source=source) for _ in range(2)]
    return append(site, events).positions


@pytest.mark.parametrize("source", ["logger", "another name"])
def test_an_import_replaced_by_a_shifted_copy_is_told_in_both_periods(site, bundled, source):
    notice = withdraw(site, "logger", *imported(site, 9), actor="eva", reason="tidied\nPASS")
    imported(site, 2, source)
    derive(site)
    for query, in_period in [(MARCH_2, False), ("from=2026-03-09&to=2026-03-09", True)]:
        verdict, files = bundled(query)
        (told,) = verdict.manifest.corrections
        assert (verdict.problems, told.position, told.actor) == ([], notice, "eva")
        assert (told.withdrawn.events, told.withdrawn.in_period) == (2, in_period)
        assert json.loads(files["corrections.jsonl"])["type"] == "import.withdrawn"
        printed = "\n".join(verdict.lines())
        for text in (printed, files["README.txt"].decode(), files["replay.html"].decode()):
            assert all(part in text for part in ("tidied", "eva", "2026-03-09"))
        assert "tidied\nPASS" not in printed


def test_a_withdrawal_that_cannot_touch_the_period_is_left_out(site, bundled):
    imported(site, 2)
    withdraw(site, "logger", *imported(site, 9), actor="eva", reason="")
    imported(site, 2, "other", "T2")
    assert bundled(MARCH_2)[0].manifest.corrections == []


def test_a_site_whose_events_were_all_withdrawn_is_not_passed_over(site, other_site, bundled):
    imported(site, 2)
    withdraw(other_site, "logger", *imported(other_site, 2), actor="eva", reason="")
    assert [each.site for each in bundled("type=section")[0].manifest.corrections] == ["vrba"]


@pytest.fixture
def wired(site):
    append(site, [contact(0, "RGE", "up"), contact(0, "HGE", "down"), contact(0, "DGE", "down")])
    wire(site, SIGNAL)
    undo(site, set_clock(site, 30))
    set_clock(site, 60)
    return site


def test_raw_events_and_corrections_are_signed_and_the_derived_marked(wired, bundled):
    verdict, files = bundled("source=logger")
    assert verdict.problems == []
    assert [(each.type, each.undone) for each in verdict.manifest.corrections] == [
        ("wiring.loaded", False),
        ("clock.corrected", True),
        ("correction.undone", False),
        ("clock.corrected", False),
    ]
    raw = (files["events.jsonl"] + files["corrections.jsonl"]).splitlines()
    assert (len(raw), all(map(line_is_intact, raw))) == (7, True)
    lines = [json.loads(line) for line in files["derived.jsonl"].splitlines()]
    assert sorted(each["origin"] for each in lines) == ["corrected"] * 3 + ["derived"]
    assert {each["recorded_time"] for each in lines} == {json.loads(raw[0])["time"]}
    assert {"derived.jsonl", "state.json", "replay.html"} <= set(verdict.manifest.derived_files)


def test_listings_mark_what_is_not_as_recorded(wired, exported):
    found = csv.DictReader(io.StringIO(exported("csv", "source=logger").decode("utf-8-sig")))
    rows = {row["element"]: row for row in found}
    assert (rows["RGE"]["origin"], rows["A"]["origin"]) == ("corrected", "derived")
    recorded, shown = (times.parse_instant(rows["RGE"][n]) for n in ("recorded_time", "time"))
    assert (recorded - shown).total_seconds() == 60
    text = PdfReader(io.BytesIO(exported("pdf", "source=logger"))).pages[0].extract_text()
    assert (text.count("Corrected: recorded as"), text.count("Derived from the")) == (3, 1)


def test_a_derived_event_and_its_contact_are_ticked_apart(wired, exported):
    state = standing_events(wired).get(part__gt=0)
    contact_row = f"lipa:{state.position}"
    for row, origin in [
        (contact_row, b",corrected,"),
        (f"{contact_row}:{state.part}:{times.to_ms(state.time)}", b",derived,"),
    ]:
        (line,) = exported("csv", f"row={row}").splitlines()[1:]
        assert origin in line


def test_a_quiet_period_is_replayed_whole(morning, bundled):
    _, files = bundled("from=2026-03-05 10:00&to=2026-03-05 11:00")
    assert "2026-03-05 09:55:00 +0100 – 2026-03-05 11:05:00 +0100" in files["replay.html"].decode()


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE journal_event SET actor = 'x' WHERE position = 4",
        "UPDATE journal_event SET data = 'not JSON' WHERE position = 1",
        "DELETE FROM journal_event WHERE position = 2",
        COPY_2_TO.format(6),
        "rewritten",
    ],
)
def test_a_damaged_journal_is_taken_away_marked(morning, bundled, tmp_path, damage):
    seal_all()
    if damage == "rewritten":
        tamper("UPDATE journal_event SET actor = 'x' WHERE position = 4")
        rehash(morning)
    else:
        tamper(damage)
    verdict, files = bundled("row=lipa:3")
    assert "journal of lipa was DAMAGED" in verdict.problems[0]
    assert b"DAMAGED" in files["DAMAGED.txt"]
    assert json.loads(files["events.jsonl"])["previous_hash"] != "0" * 64
    done = run_recipe(tmp_path / "bundle.zip", tmp_path / "unpacked", "rm DAMAGED.txt")
    assert done.stdout.splitlines()[-1] == "FAIL: the journal was damaged"


def test_damage_is_shown_before_the_download(morning, client_as):
    tamper("DELETE FROM journal_event WHERE position = 2")
    page = client_as("maintainer").post("/admin/export/", {"format": "bundle"}, follow=True)
    assert "The journal of Lipa is damaged" in page.text
    assert ExportJob.objects.get().file_name.startswith("DAMAGED-")


def test_a_long_journal_is_checked_from_the_first_exported_event(morning, bundled, monkeypatch):
    def checked_from():
        (check,) = bundled("row=lipa:3")[0].manifest.journal_checks
        assert check.problem is None
        return check.from_position

    monkeypatch.setattr(disclosure, "ALWAYS_CHECKED", 1)
    seal_all()
    assert checked_from() == 1
    verify_due(times.now())
    assert checked_from() == 3


def test_a_missing_previous_hash_is_a_clear_error(morning, exported):
    tamper("DELETE FROM journal_event WHERE position = 2")
    with pytest.raises(InputError, match="Event 3 of lipa rests on the event before it"):
        exported("jsonl")
