import pytest
from playwright.sync_api import expect

from signalbox.layouts import load_layout_into
from tests.diagnostics.causes.test_causes import LIPA, STANDING, logged
from tests.diagnostics.support import START, feed
from tests.support.events import derive

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_maintainer_makes_a_rule_and_asks_why_in_the_replay_of_its_alarm(
    site, client_as, live_server, page
):
    load_layout_into(site, LIPA, time=START)
    feed(site, *logged(f"{STANDING}; 60 1 lost; 63 A stop"))
    [(name, cookie)] = client_as("maintainer", site).cookies.items()
    page.context.add_cookies([{"name": name, "value": cookie.value, "url": live_server.url}])
    page.goto(f"{live_server.url}/admin/alarms/")
    page.get_by_role("link", name="Rules", exact=True).click()
    page.get_by_role("link", name="New rule").click()
    page.get_by_label("After this", exact=True).fill("1")
    expect(page.locator("[name=state0] optgroup:not([hidden])")).to_have_attribute("label", "Point")
    page.locator("[name=state0]").select_option("point:lost")
    page.get_by_label("this must follow").fill("A")
    page.locator("[name=state1]").select_option("signal:stop")
    page.get_by_label("within").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#trial")).to_contain_text("followed only after 3 s")
    page.get_by_label("Name of the rule").fill("A guards point 1")
    page.get_by_role("button", name="Save the rule").click()
    expect(page.locator("#versions")).to_contain_text("for the past too")
    derive(site)
    page.reload()
    page.locator("#alarms a").first.click()
    page.get_by_role("link", name="Replay this moment").click()
    page.get_by_role("button", name="Why?").click()
    expect(page.locator("#why")).to_contain_text("because point 1 lost detection 3 s earlier")
    page.locator("#why-steps button").first.click()
    expect(page.locator("#clock")).to_have_value("2024-03-04 09:01:00.000")
