"""The manual's first guide in Chromium, and the wiring page's script."""

import pytest
from django.contrib.auth.models import User
from django.test import Client
from playwright.sync_api import expect

from history.layouts import layout_at
from journal.models import Site
from loggers.files import uploads
from tests.diagnostics.support import feed
from tests.lineside.setup.support import trains, url
from tests.lineside.setup.test_learn import AUTHORS_MAP, sections_beyond_signals
from tests.support.events import derive


@pytest.fixture
def admin(page, live_server):
    client = Client()
    user = User.objects.create_superuser("admin")
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    session = {"name": "sessionid", "value": client.session.session_key, "url": live_server.url}
    page.context.add_cookies([session])
    yield page
    page.goto("about:blank")


def press(page, name):
    named = (page.locator("main").get_by_role(role, name=name) for role in ("link", "button"))
    next(named).or_(next(named)).first.click()


@pytest.mark.long
def test_a_real_log_goes_from_upload_to_a_train_on_the_diagram(admin, live_server, outside_data):
    page = admin
    page.goto(f"{live_server.url}/admin/")
    press(page, "Set up a site")
    page.get_by_label("Log file").set_input_files(outside_data / "centrix" / "relay-log.csv")
    page.get_by_label("A short code for the site").fill("main")
    press(page, "Upload and preview")
    page.get_by_label("Time zone").select_option("Europe/London")
    press(page, "Import into main")
    page.wait_for_selector("progress")
    # Here and below, the test does the workers' part.
    uploads.run_due()
    derive(site := Site.objects.get(code="main"))
    press(page, "Go on setting up the site")
    press(page, "Name the relays")
    expect(page.locator('[data-contact="S2 HHGE"] .band')).to_contain_text("Preliminary caution")
    press(page, "Record the wiring")
    page.wait_for_url("**/record/")
    press(page, "Record the wiring")
    page.wait_for_url("**/setup/")
    derive(site)
    press(page, "Learn it from the log")
    expect(page.get_by_text("Signal S2 stands before TB-1: 476 of")).to_be_visible()
    press(page, "Use this layout")
    page.wait_for_url("**/setup/")
    derive(site)
    page.reload()
    expect(page.locator("#step-check .warning")).to_have_count(0)
    assert sections_beyond_signals(layout_at(site), "S1") == AUTHORS_MAP

    press(page, "Open the replay")
    section = '.diagram .section[data-element="{}"]'.format
    expect(page.locator(section("TA-1"))).to_have_attribute("data-state", "clear")
    press(page, "Play")
    expect(page.locator(section("TA-1"))).to_have_attribute("data-state", "occupied")
    expect(page.locator('.diagram [data-element="S1"]')).to_have_attribute("data-state", "stop")
    expect(page.locator(section("TA-2"))).to_have_attribute("data-state", "occupied")
    press(page, "Pause")


@pytest.mark.long
def test_one_row_is_filled_in_previewed_and_taught_and_others_are_changed_together(
    admin, live_server, site
):
    page = admin
    feed(site, *trains(3, "Odsek {} slobodan"))
    page.goto(live_server.url + url("wiring"))
    row = '[data-contact="Odsek {} slobodan"]'.format
    page.get_by_label("Odsek A slobodan: Element").fill("A")
    page.get_by_label("Odsek A slobodan: Meaning").select_option("section:clear")
    expect(page.locator(f"{row('A')} rect.occupied")).to_have_count(3)
    expect(page.locator(f"{row('B')} rect")).to_have_count(0)
    press(page, "Read every “Odsek * slobodan” like this (2 more)")
    expect(page.locator(f"{row('B')} rect.occupied")).to_have_count(3)

    page.get_by_label("door: Meaning").select_option("disturbance:door_open")
    expect(page.get_by_label("door: Element")).to_have_value("door")
    for name in "BC":
        page.locator(f"{row(name)} [name=tick]").check()
    press(page, "Swap up and down")
    expect(page.get_by_text("2 contacts were changed")).to_be_visible()
    expect(page.locator(f"{row('C')} rect.clear")).to_have_count(3)

    # Leaving the field is what sends it, so the link must wait for that.
    page.get_by_label("door: Element").fill("Hut")
    press(page, "Record the wiring")
    expect(
        page.get_by_text("Disturbance Hut, while the contact is up: cabinet door open")
    ).to_be_visible()
    expect(page.get_by_text("Section C, while the contact is down: clear")).to_be_visible()
    press(page, "Show what would change")
    expect(page.get_by_text("This changes 1 alarm and 0 issued reports.")).to_be_visible()
    press(page, "Record the wiring")
    page.wait_for_url("**/setup/")
    derive(site)
    press(page, "Corrections")
    page.get_by_role("checkbox").check()
    page.get_by_label("Reason").fill("B and C were right")
    press(page, "Undo them")
    expect(page.get_by_text("B and C were right")).to_be_visible()
    press(page, "Names")
    press(page, "Steps")
