from datetime import timedelta

from playwright.sync_api import expect

from exports.bundle.attachments import Scope
from history.events import standing_events
from signalbox.layouts import load_layout_into
from signalbox.screens.evidence import evidence
from tests.diagnostics.causes.test_causes import LIPA, STANDING, logged
from tests.diagnostics.support import START, feed


def test_a_bundles_replay_answers_without_a_server(page, transactional_db, site, tmp_path):
    load_layout_into(site, LIPA, time=START)
    feed(site, *logged(f"{STANDING}; 60 1 lost; 60.04 A stop"))
    scope = Scope(site, START, START + timedelta(minutes=2), standing_events(site))
    (tmp_path / "replay.html").write_bytes(dict(evidence(scope))["replay.html"])
    page.goto((tmp_path / "replay.html").as_uri())
    page.get_by_role("button", name="Why?").click()
    expect(page.locator("#why")).to_contain_text("because point 1 lost detection 40 ms earlier")
