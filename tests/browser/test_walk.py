"""A maintainer's night, against the real server, worker and runtime."""

import csv
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.railway import MARKUP
from tests.browser.screen import element, give, open_panel, shows

SENTENCE = "Point 1 did not reach reverse in 12 s"


def download(page, format):
    page.locator(f"[name=format][value={format}]").check()
    with page.expect_download() as started:
        page.get_by_role("button", name="Download").click()
    return started.value.path()


def open_offline_replay(page, bundle, folder):
    with zipfile.ZipFile(bundle) as archive:
        archive.extractall(folder)
    page.context.clear_cookies()
    page.context.set_offline(True)
    page.goto((folder / "replay.html").as_uri())


def test_a_broken_point_is_alarmed_found_exported_and_replayed(visit):
    page = open_panel(visit, "signaller")
    alarms = page.context.new_page()
    alarms.goto(page.url.replace("sites/lipa/panel/", "alarms/?site=lipa&element=1"))
    expect(alarms.get_by_text("No alarms here.")).to_be_visible()

    give(page, "1", "fail", Failure="stuck")
    give(page, "1", "throw", Position="reverse")
    shows(page, "1", health="fault")
    expect(alarms.locator("tr.alarm-unacknowledged")).to_contain_text("1:")
    alarms.close()
    give(page, "1", "repair", Failure="stuck")
    give(page, "1", "throw", Position="normal")
    shows(page, "1", state="normal")

    visit("maintainer", "search/?site=lipa")
    page.locator("#filters [name=q]").fill("did not reach")
    page.get_by_role("button", name="Find").click()
    page.wait_for_url("**q=did**")
    rows = page.locator("table.events tbody tr")
    expect(rows).to_contain_text([SENTENCE])
    found = page.url

    page.get_by_role("button", name="Export the whole result").click()
    [exported] = csv.DictReader(download(page, "csv").read_text("utf-8-sig").splitlines())
    assert (exported["element"], exported["type"]) == ("1", "fault.raised")

    page.goto(found)
    rows.filter(has_text=SENTENCE).get_by_role("link", name="Replay").click()
    shows(page, "1", state="lost", health="fault")
    expect(page.locator("#events")).to_contain_text(SENTENCE)
    page.keyboard.press(",")
    shows(page, "1", state="moving")
    expect(page.locator("#faults")).not_to_contain_text("1:")


@pytest.mark.parametrize("role", ["viewer", "maintainer", "signaller", "administrator"])
def test_H4_from_an_alarm_to_its_event_its_replay_and_its_evidence(
    visit, shared_installation, tmp_path, role
):
    page = visit(role, "alarms/?site=archive&element=1")
    page.locator(".alarm-what > a").first.click()
    page.get_by_role("link", name="Open the event").click()
    expect(page.locator("h1")).to_have_text("Point 1 did not reach normal in 12 s")
    page.get_by_role("link", name="Replay this moment").click()
    shows(page, "1", state="lost", health="fault")
    expect(page.locator("#clock")).to_have_value("2026-03-02 09:03:42.000")

    evidence = page.get_by_role("link", name="Save as evidence")
    if role == "viewer":
        expect(evidence).to_have_count(0)
        return
    page.wait_for_url("**period=**")
    evidence.click()
    bundle = download(page, "bundle")
    if role == "maintainer":
        shared_installation.run("verify", bundle)

    open_offline_replay(page, bundle, tmp_path)
    shows(page, "1", state="reverse")
    expect(page.locator("#marks .mark").first).to_be_attached()
    page.keyboard.press("n")
    expect(page.locator("#clock")).to_have_value("2026-03-02 09:03:42.000")
    shows(page, "1", state="lost", health="fault")
    page.locator("#speed").select_option("100")
    page.get_by_role("button", name="Play").click()
    shows(page, "2", state="trailed")


def test_markup_in_a_name_stays_text_in_replay_and_in_the_bundle(visit, tmp_path):
    page = visit("maintainer", "sites/archive/replay/?at=2026-03-03T08:00:00Z&period=300")

    def check():
        shows(page, MARKUP, health="fault")
        expect(element(page, MARKUP).locator("title")).to_contain_text(MARKUP)
        for part in ("#faults", "#events", "#traces"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator("main img")).to_have_count(0)

    check()
    page.wait_for_url("**period=**")
    page.get_by_role("link", name="Save as evidence").click()
    open_offline_replay(page, download(page, "bundle"), tmp_path)
    page.get_by_role("button", name="Next event").click()
    check()
