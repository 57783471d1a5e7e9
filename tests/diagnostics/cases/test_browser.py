"""From a short warning's alarm to an exported case, in Chromium."""

from playwright.sync_api import expect

from exports.bundle.check import check_bundle
from tests.diagnostics.cases.support import import_crossing


def test_an_alarm_becomes_an_exported_case_in_four_clicks(
    site, client_as, page, live_server, tmp_path
):
    alarm, session = import_crossing(site, tmp_path), client_as("maintainer", site).session
    page.context.add_cookies(
        [{"name": "sessionid", "value": session.session_key, "url": live_server.url}]
    )
    page.goto(live_server.url + alarm.get_absolute_url())
    page.get_by_role("link", name="Open a case").click()
    page.get_by_role("button", name="Freeze this period").click()
    expect(page.get_by_role("row", name="Warning before the train")).to_contain_text("18 s")
    page.get_by_role("button", name="Export the case").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert download.value.suggested_filename.startswith("lineside-case-lipa-1-")
    assert check_bundle(download.value.path()).problems == []
