"""Replay of an archived period."""

from playwright.sync_api import expect

from journal.times import format_instant
from presentation.links import page_url
from tests.journal.archive.support import archived as archived
from tests.journal.archive.support import day
from tests.journal.archive.support import folder as folder
from tests.journal.archive.support import recorded as recorded
from tests.support.browser import browser as browser
from tests.support.browser import page as page
from tests.support.events import derive


def test_replay_tells_of_an_archived_period_and_brings_it_back(
    page, live_server, site, archived, client_as
):
    session = client_as("maintainer", site).cookies["sessionid"].value
    page.context.add_cookies([{"name": "sessionid", "value": session, "url": live_server.url}])
    notice = page.get_by_text("are in the archive")

    def replay(at):
        page.goto(live_server.url + page_url("replay", site, at=format_instant(at), period="7200"))
        expect(page.locator("#clock")).not_to_have_value("")

    replay(day(3.5))
    expect(notice).to_be_hidden()
    replay(day(0.5))
    expect(notice).to_be_visible()
    page.get_by_role("button", name="Bring this period back").click()
    expect(page.get_by_text("are being brought back")).to_be_visible()
    derive(site)
    page.reload()
    expect(page.get_by_text("žarulja12x").last).to_be_visible()
    expect(notice).to_be_hidden()
