"""The export pages in a browser, against the real server and worker."""

import json
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from exports.bundle.check import check_bundle
from exports.jobs import AT_ONCE_EVENTS
from tests.exports.mounting import real_drive
from tests.support.installation import Installation

EVENTS = AT_ONCE_EVENTS + 100
FILL = f"""
from datetime import timedelta
from journal import times
from journal.append import append
from journal.events import NewEvent
from journal.sites import ensure_site

append(ensure_site("lipa", "Europe/Belgrade"), [
    NewEvent(source="logger", id=str(n), time=times.now() - timedelta(hours=30, seconds=-n),
             type="section.changed", element="T1", data={{"state": ("clear", "occupied")[n % 2]}})
    for n in range({EVENTS})
])
"""


@pytest.fixture(scope="module")
def media(tmp_path_factory):
    return tmp_path_factory.mktemp("media")


@pytest.fixture(scope="module")
def server(media):
    with Installation() as installation:
        installation.env["LINESIDE_DRIVE_ROOTS"] = str(media)
        installation.python(FILL)
        with installation.running("up") as running:
            yield running


@pytest.fixture
def search(server, page):
    page.goto(f"{server.url}/admin/search/?site=lipa&element=T1")
    page.fill("#id_username", "admin")
    page.fill("#id_password", server.password)
    page.get_by_role("button", name="Log in").click()
    return page


def test_ticked_rows_download_at_once(search):
    for row in (EVENTS, EVENTS - 2):
        search.check(f'[name="row"][value="lipa:{row}"]')
    search.get_by_role("button", name="Export").first.click()
    expect(search.get_by_role("heading", name="2 events")).to_be_visible()
    expect(search.get_by_label("Semicolons")).to_be_hidden()
    search.get_by_label("JSON Lines").check()
    with search.expect_download() as download:
        search.get_by_role("button", name="Download").click()
    lines = download.value.path().read_text().splitlines()
    assert [json.loads(line)["position"] for line in lines] == [EVENTS - 2, EVENTS]


def test_a_large_bundle_is_made_by_the_worker_while_the_page_waits(search):
    search.get_by_role("button", name="Export").first.click()
    search.get_by_role("button", name="Download").click()
    with search.expect_download() as download:
        search.get_by_role("link", name="Download").click()
    shown = search.locator("dt:text('Key fingerprint') + dd").inner_text()
    verdict = check_bundle(download.value.path(), shown)
    assert (verdict.problems, verdict.manifest.events) == ([], EVENTS)


def test_writing_to_a_drive_that_is_pulled_and_plugged_in_again(search, media):
    with real_drive(media / "STICK"):
        search.get_by_role("button", name="Export").first.click()
        expect(search.get_by_text("4.0\N{NO-BREAK SPACE}MB free")).to_be_visible()
    search.get_by_role("button", name="Write to drive STICK").click()
    expect(search.get_by_role("alert")).to_contain_text("was removed")
    assert list((media / "STICK").iterdir()) == []
    with real_drive(media / "STICK") as drive:
        search.get_by_role("link", name="Look again").click()
        search.get_by_role("button", name="Write to drive STICK").click()
        expect(search.get_by_text("It is safe to remove the drive")).to_be_visible()
        (written,) = drive.iterdir()
        assert check_bundle(written).problems == []


def test_ticks_of_three_pages_and_two_searches_reach_the_drive_and_replay(search, media, tmp_path):
    def tick(*positions):
        for position in positions:
            search.check(f'[name="row"][value="lipa:{position}"]')

    tick(EVENTS, EVENTS - 1, EVENTS - 2)
    search.uncheck(f'[name="row"][value="lipa:{EVENTS - 1}"]')
    search.locator("a[rel=next]").click()
    tick(EVENTS - 60)
    search.goto(search.url.partition("?")[0] + "?type=section&order=oldest")
    tick(1, 4)
    wanted = [1, 4, EVENTS - 60, EVENTS - 2, EVENTS]
    search.get_by_role("button", name="Export the ticked rows (5)").click()
    search.get_by_role("link", name="Back to the search").click()
    expect(search.locator(f'[value="lipa:{EVENTS}"]')).to_be_checked()
    with real_drive(media / "STICK") as drive:
        search.get_by_role("button", name="Export the ticked rows (5)").click()
        search.get_by_role("button", name="Write to drive STICK").click()
        expect(search.get_by_text("It is safe to remove the drive")).to_be_visible()
        (written,) = drive.iterdir()
        with zipfile.ZipFile(written) as archive:
            archive.extractall(tmp_path)
    events = [json.loads(line) for line in (tmp_path / "events.jsonl").read_text().splitlines()]
    assert [each["position"] for each in events] == wanted

    search.get_by_role("link", name="Back to the search").click()
    search.get_by_role("button", name="Clear the ticks").click()
    expect(search.locator(f'[value="lipa:{EVENTS}"]')).not_to_be_checked()

    search.context.set_offline(True)
    search.goto((tmp_path / "replay.html").as_uri())
    for index, event in enumerate(events):
        search.locator("#exported summary").click()
        search.locator("#exported a").nth(index).click()
        local = datetime.fromisoformat(event["time"]).astimezone(ZoneInfo("Europe/Belgrade"))
        expect(search.locator("#clock")).to_have_value(f"{local:%Y-%m-%d %H:%M:%S.%f}"[:-3])


def test_the_browser_saves_to_a_stick_of_its_own(search):
    # No test can press the system's dialog, so the browser's private folder stands for the stick.
    search.add_init_script("""window.showSaveFilePicker = async ({ suggestedName }) =>
        (await navigator.storage.getDirectory()).getFileHandle(suggestedName, { create: true })""")
    search.check(f'[name="row"][value="lipa:{EVENTS}"]')
    search.get_by_role("button", name="Export").first.click()
    search.get_by_role("button", name="Save to a stick").click()
    search.locator("#save-to").click()
    expect(search.get_by_text("The file is saved.")).to_be_visible()
