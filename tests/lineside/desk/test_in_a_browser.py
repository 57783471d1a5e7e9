"""The desk's pages, walked in Chromium as each role."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from playwright.sync_api import expect

from journal import times
from journal.append import append
from tests.support.events import derive, event
from tests.support.runs import run_scenario

PASSWORD = "green over yellow"
FAULT = "Point 1 did not reach reverse in 12 s"
SCENARIO = "1 fail 1 stuck\n2 throw 1 reverse\n20 call-on D\n600 wait"

pytestmark = pytest.mark.long


@pytest.fixture
def log_in(page, live_server, site):
    """Logs in through the form, at a site whose point 1 stuck an hour ago."""
    run_scenario(site, "lipa", SCENARIO, times.now() - timedelta(hours=1), note="Скретница")
    derive(site)
    requested = []
    page.on("request", lambda request: requested.append(request.url))

    def as_role(role, where=site):
        user = User.objects.create_user(role, password=PASSWORD, is_staff=True)
        user.grants.create(role=role, site=where)
        page.goto(live_server.url)
        page.get_by_label("Username").fill(role)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()
        expect(page.get_by_role("heading", name="Home")).to_be_visible()

    yield as_role
    page.goto("about:blank")
    assert [url for url in requested if not url.startswith(live_server.url)] == []


def open_page(page, name):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=name, exact=True).click()


@pytest.mark.parametrize("role", ["viewer", "maintainer", "signaller", "administrator"])
def test_from_home_by_search_to_an_event_and_its_element(page, log_in, role):
    log_in(role)
    expect(page.locator(".standing .badge.fault")).to_be_visible()
    expect(page.locator("#operations")).to_contain_text("D: call-on signal")
    open_page(page, "Search")
    page.get_by_label("Text").fill("did not REACH")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#results tbody tr")).to_have_count(1)
    expect(page.get_by_role("button", name="Export")).to_have_count(0 if role == "viewer" else 1)
    page.get_by_role("link", name=FAULT).click()
    expect(page.locator("#cause")).to_contain_text("Command “throw 1 reverse” accepted")
    page.get_by_role("link", name="1", exact=True).click()
    expect(page.locator("#faults")).to_contain_text("still open")
    page.get_by_text("More", exact=True).click()
    expect(page.get_by_role("link", name="Roles")).to_have_count(int(role == "administrator"))


def test_zooming_ticking_saving_and_following(page, log_in, site):
    log_in("maintainer")
    open_page(page, "Search")
    page.locator("#histogram a:has(.mark)").click()
    page.wait_for_url("**from=**")
    expect(page.locator("#results")).to_contain_text(FAULT)
    expect(page.locator("#results")).not_to_contain_text("Layout loaded")

    page.get_by_text("Saved searches").click()
    page.get_by_label("Name this search").fill("<i>Stuck</i>")
    page.get_by_role("button", name="Save", exact=True).click()
    open_page(page, "Search")
    page.get_by_text("Saved searches").click()
    page.get_by_role("link", name="<i>Stuck</i>").click()
    expect(page.get_by_label("From")).not_to_be_empty()

    page.get_by_role("link", name="Follow live").click()
    page.wait_for_url("**live=1**")
    page.get_by_label("Tick this row").first.check()
    append(site, [event("door.opened", "Čačak", times.now())])
    expect(page.locator("#results tbody tr").first).to_contain_text("Čačak")
    page.context.set_offline(True)
    expect(page.get_by_text("No connection")).to_be_visible()
    page.context.set_offline(False)
    expect(page.get_by_text("No connection")).to_be_hidden()
    page.get_by_role("button", name="Export the ticked rows (1)").click()
    page.wait_for_url("**/export/?**row=lipa**")


def test_home_keeps_itself_current_and_says_when_it_cannot(page, log_in, site):
    log_in("viewer")
    append(
        site,
        [event("fault.raised", "Čačak", times.now(), data={"code": "E1", "severity": "fault"})],
    )
    derive(site)
    expect(page.locator("#alarms")).to_contain_text("Čačak")
    page.context.clear_cookies()
    expect(page.get_by_text("What you see may be out of date")).to_be_visible()


def test_an_administrator_makes_an_account(page, log_in):
    log_in("administrator", None)
    page.get_by_text("More", exact=True).click()
    page.get_by_role("link", name="Users").click()
    page.get_by_role("link", name="Add a user").click()
    page.get_by_label("Username").fill("ivo")
    for box in ("#id_password1", "#id_password2"):
        page.locator(box).fill(PASSWORD)
    page.locator("#id_grants-0-role").select_option("signaller")
    page.locator("#id_grants-0-site").select_option(label="Lipa")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_text("More", exact=True).click()
    page.get_by_role("link", name="Logins and rights").click()
    expect(page.locator("#results")).to_contain_text("Role “signaller” given to ivo: lipa")


def test_an_administrator_sets_a_password_and_takes_ticked_roles_away(page, log_in, site):
    other = User.objects.create_user("night-shift", is_staff=True)
    other.grants.create(role="viewer", site=site)
    other.grants.create(role="signaller", site=site)
    log_in("administrator", None)
    page.goto(f"{page.url}auth/user/{other.pk}/change/")
    page.get_by_role("main").get_by_role("link", name="Change password").click()
    for box in ("#id_password1", "#id_password2"):
        page.locator(box).fill(PASSWORD)
    page.get_by_role("button", name="Change password").click()
    page.wait_for_url("**/change/")

    page.get_by_text("More", exact=True).click()
    open_page(page, "Roles")
    page.locator("#action-toggle").check()
    page.get_by_role("row", name="administrator").get_by_role("checkbox").uncheck()
    page.get_by_role("button", name="Delete ticked").click()
    expect(page.get_by_role("listitem")).to_contain_text(["night-shift", "night-shift"])
    page.get_by_role("button", name="Delete", exact=True).click()
    expect(page.locator("#result_list tbody tr")).to_have_count(1)
    other.refresh_from_db()
    assert other.check_password(PASSWORD)
    assert not other.grants.exists()


def test_every_page_of_the_menu_fits_a_phone_in_the_longest_language(page, log_in):
    log_in("administrator", None)
    page.set_viewport_size({"width": 390, "height": 844})
    page.context.add_cookies([{"name": "django_language", "value": "sr", "url": page.url}])
    addresses = set(page.locator(".top-bar nav a").evaluate_all("all => all.map(a => a.href)"))
    assert len(addresses) > 15
    # The panel's stream would keep the test's server busy.
    page.route("**/stream/", lambda route: route.abort())
    for address in sorted(addresses):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, address


def test_paper_gets_a_table_though_it_is_as_narrow_as_a_phone(page, log_in):
    log_in("viewer")
    page.goto(f"{page.url}search/print/")
    page.set_viewport_size({"width": 720, "height": 1000})
    heading = page.get_by_role("columnheader", name="Person")
    expect(heading).to_be_hidden()
    page.emulate_media(media="print")
    expect(heading).to_be_visible()
