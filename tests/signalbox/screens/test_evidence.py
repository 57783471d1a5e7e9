import json
import re

import msgspec

from exports.bundle.attachments import Scope
from history.events import standing_events
from interlocking.layout.model import Layout
from interlocking.loader import load_layout
from journal.append import append
from signalbox.layouts import load_layout_into
from signalbox.screens import evidence as module
from tests.signalbox.support import START, at, section
from tests.support.runs import run_scenario


def evidence(site, start, end):
    return module.evidence(Scope(site, start, end, standing_events(site), period_was_asked=True))


def embedded(page):
    return json.loads(re.search(r'<script id="settings"[^>]*>(.*?)</script>', page.decode())[1])


def test_a_bundle_starts_from_the_state_just_before_its_first_event(site):
    run_scenario(site, "lipa", "10 occupy T1\n20 occupy T2\n30 wait", start=START)
    files = dict(evidence(site, at(20), at(25)))
    state = json.loads(files["state.json"])
    shown = {each["element"]: each["data"]["state"] for each in state["elements"]}
    assert (state["format"], shown["T1"], shown["T2"]) == (1, "occupied", "clear")
    assert Layout.from_document(json.loads(files["layout.json"])) == load_layout("lipa")


def test_a_layout_loaded_within_the_period_goes_in_too(site):
    lipa = load_layout("lipa")
    for seconds, title in ((0, "old"), (10, "first"), (20, "second"), (9000, "later")):
        load_layout_into(site, msgspec.structs.replace(lipa, title=title), time=at(seconds))
    files = dict(evidence(site, at(15), at(25)))
    titles = {name: json.loads(files[name])["title"] for name in files if "layout" in name}
    assert titles == {"layout.json": "first", "layout-3.json": "second"}


def test_a_site_without_a_layout_still_gets_its_replay(site):
    append(site, [section("</script><b>", 0, "clear")])
    files = dict(evidence(site, at(0), at(0)))
    assert files.keys() == {"state.json", "replay.html"}
    assert b"<b>" not in files["replay.html"]
    assert embedded(files["replay.html"])["reel"]["events"][0]["element"] == "</script><b>"


def replayed(files):
    pages = [content for name, content in files if name.startswith("replay")]
    return [[each["position"] for each in embedded(page)["reel"]["events"]] for page in pages]


def test_a_long_replay_goes_on_in_further_files(site, monkeypatch):
    append(site, [section("A", n, "clear") for n in range(10)])
    monkeypatch.setattr(module, "MOST_EVENTS", 3)
    assert replayed(evidence(site, at(0), at(9))) == [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10]]


def test_a_replay_that_cannot_hold_everything_says_where_it_ends(site, monkeypatch):
    append(site, [section("A", n, "clear") for n in range(10)])
    monkeypatch.setattr(module, "MOST_EVENTS", 5)
    monkeypatch.setattr(module, "MOST_FILES", 1)
    assert b"ends at 2026-03-02 09:00:05 +0100" in dict(evidence(site, at(0), at(9)))["replay.html"]


def test_events_far_apart_on_a_busy_site_each_get_their_moment(site, monkeypatch):
    append(site, [section("A", n * 3600, "clear") for n in range(10)])
    monkeypatch.setattr(module, "MOST_EVENTS", 5)
    scope = Scope(site, at(0), at(9 * 3600), standing_events(site).filter(position__in=[1, 10]))
    assert (replayed(module.evidence(scope)), scope.warnings) == ([[1], [10]], [])
