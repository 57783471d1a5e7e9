from datetime import timedelta

from playwright.sync_api import expect

from journal import times
from presentation.links import page_url


def test_a_typed_time_outlasts_a_refresh_though_the_form_now_offers_a_later_one(
    page, live_server, site, client_as, monkeypatch
):
    session = client_as("maintainer", site).session.session_key
    page.context.add_cookies([{"name": "sessionid", "value": session, "url": live_server.url}])
    page.goto(live_server.url + page_url("maintenance:new_record", site))
    reported = page.locator("[name=reported_at]")
    offered = reported.get_attribute("value")
    reported.fill("2026-03-02 04:15")
    later = times.now() + timedelta(minutes=5)
    monkeypatch.setattr(times, "now", lambda: later)
    page.reload()
    assert reported.get_attribute("value") != offered
    expect(reported).to_have_value("2026-03-02 04:15", timeout=5_000)
