"""The search page understands what was meant, and keeps what was typed."""

from django.contrib.auth.models import User
from playwright.sync_api import expect

from journal.append import append
from lineside.desk.models import SavedSearch
from tests.support.events import derive, event

SEARCH = "/admin/search/"


def test_an_element_is_found_in_any_case_or_similar_names_are_offered(site, client_as):
    append(site, [event("section.changed", "K2", data={"state": "clear"})])
    derive(site)
    client = client_as("viewer")
    assert client.get(SEARCH, {"element": "k2"}).url == f"{SEARCH}?element=K2"
    missed = client.get(SEARCH, {"element": "K22"}).text
    assert "No element is called “K22”" in missed
    assert 'href="/admin/search/?element=K2"' in missed
    assert "Events found: <b>1</b>" in client.get(f"{SEARCH}histogram/", {"element": "K2"}).text


def test_a_search_is_saved_as_typed_and_replaces_another_only_if_asked(
    page, live_server, site, client
):
    user = User.objects.create_superuser("ana")
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    cookie = {"name": "sessionid", "value": client.session.session_key, "url": live_server.url}
    page.context.add_cookies([cookie])
    SavedSearch.objects.create(user=user, name="Lamps", query="q=old")
    page.goto(live_server.url + SEARCH)
    page.fill("[name=q]", "lamp")
    page.get_by_role("link", name="Last hour").click()
    page.wait_for_url("**?q=lamp&from=-1h")
    page.fill("[name=q]", "red lamp")
    page.get_by_text("Saved searches").click()
    page.get_by_label("Name this search").fill("Lamps")
    page.keyboard.press("Enter")
    expect(page.get_by_text("You have another search")).to_be_visible()
    assert SavedSearch.objects.get().query == "q=old"
    page.get_by_role("button", name="Replace the other").click()
    expect(page.get_by_text("The search is saved")).to_be_visible()
    assert SavedSearch.objects.get().query == "q=red+lamp&from=-1h"
