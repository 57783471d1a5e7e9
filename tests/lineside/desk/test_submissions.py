"""A form is acted on once, in the name that its page showed, and its text is not lost."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from playwright.sync_api import expect

from history.events import standing_events

WINDOWS = "/admin/sites/lipa/windows/"
WINDOW = {"start": "tomorrow 08:00", "end": "sutra 09:00", "note": "Oiling"}


def windows(site):
    return standing_events(site).filter(type="maintenance.planned")


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("page_id", ["_page", "csrfmiddlewaretoken"])
def test_a_form_sent_twice_at_once_is_acted_on_once(site, client_as, page_id):
    def send(client, page="a"):
        try:
            return client.post(WINDOWS, {**WINDOW, page_id: page * 64})
        finally:
            connection.close()

    clients = [client_as("maintainer") for _ in range(2)]
    with ThreadPoolExecutor() as threads:
        first, second = threads.map(send, clients)
    assert first.url == second.url
    said = [list(map(str, each.get(WINDOWS).context["messages"])) for each in clients]
    assert said[0] == said[1] != []
    assert windows(site).count() == 1
    send(clients[0], page="b")
    assert windows(site).count() == 2


def test_a_form_is_not_acted_on_in_the_name_of_whoever_logged_in_since(site, client_as):
    answer = client_as("maintainer").post(WINDOWS, {**WINDOW, "_user": "ana"}, follow=True)
    assert "maintainer-all has logged in since" in answer.text
    assert not windows(site).exists()


@pytest.mark.parametrize(
    ("referer", "back"), [(f"http://testserver{WINDOWS}", WINDOWS), ("http://a//b/", "/admin/")]
)
def test_an_expired_login_leads_back_to_the_forms_page(db, referer, back):
    client = Client(enforce_csrf_checks=True)
    answer = client.post("/admin/search/save/", {"_user": "ana"}, headers={"Referer": referer})
    assert answer.url == f"/admin/login/?next={back}"


def test_a_page_outlasts_an_ended_and_a_renewed_login(page, live_server, site):
    User.objects.create_superuser("ana", password="secret")

    def log_in(tab):
        tab.get_by_label("Username").fill("ana")
        tab.get_by_label("Password").fill("secret")
        tab.get_by_role("button", name="Log in").click()
        expect(tab.locator("[name=note]")).to_be_visible()

    page.goto(live_server.url + WINDOWS)
    log_in(page)
    for name, text in WINDOW.items():
        page.fill(f"[name={name}]", text)
    page.context.clear_cookies()
    page.evaluate("dispatchEvent(new Event('focus'))")
    page.get_by_role("link", name="Log in again").click()
    log_in(page)
    expect(page.locator("[name=note]")).to_have_value("Oiling")
    expect(page.get_by_text("has been put back")).to_be_visible()

    page.context.clear_cookies()
    other = page.context.new_page()
    other.goto(page.url)
    log_in(other)
    page.get_by_role("button", name="Add a window").dblclick()
    expect(page.locator(".notice.success")).to_be_visible()
    expect(page.locator("[name=note]")).to_have_value("")
    assert windows(site).count() == 1
