"""The manual as the product serves it."""

import re
from html import unescape
from urllib.parse import urldefrag, urljoin

import pytest
from playwright.sync_api import expect

from lineside.manual.pages import FOLDER, read_page
from lineside.manual.search import find

INDEX = "/admin/manual/"


@pytest.fixture
def reader(site, client_as):
    return client_as("viewer", site)


def test_every_file_is_reached_by_links_and_every_anchor_is_there(reader):
    waiting, texts, anchors = [INDEX], {}, set()
    while waiting:
        address = waiting.pop()
        if address in texts:
            continue
        response = reader.get(address)
        assert response.status_code == 200, address
        if response.streaming:
            assert response.getvalue() == (FOLDER / address.removeprefix(INDEX)).read_bytes()
        texts[address] = "" if response.streaming else response.text.partition("<main")[2]
        # Every page holds a hidden notice for when its login ends.
        texts[address] = re.sub(r'<p [^>]*id="login-ended".*?</p>', "", texts[address])
        for target in re.findall(r'(?:href|src)="([^"]*)"', texts[address]):
            linked, anchor = urldefrag(urljoin(address, unescape(target)))
            waiting.append(linked)
            anchors |= {(linked, anchor)} if anchor else set()

    assert len(texts) == sum(path.is_file() for path in FOLDER.rglob("*"))
    assert [each for each in anchors if f'id="{each[1]}"' not in texts[each[0]]] == []


@pytest.mark.parametrize("address", ["nothing", "images", "../README.md", "%2e%2e/pyproject.toml"])
def test_only_the_manuals_own_files_are_served(reader, address):
    assert reader.get(INDEX + address).status_code == 404


def test_a_visitor_is_asked_to_log_in(client):
    assert client.get(f"{INDEX}images/home.png").url.startswith("/admin/login/")


def test_markup_stays_text_and_equal_headings_get_anchors_of_their_own():
    page = read_page("x", "# A\n\n<b>x</b> [up](../README.md#top)\n\n## `B` c\n\n## B c\n")

    assert '&lt;b&gt;x&lt;/b&gt; <a href="../#top">' in page.html
    assert [section.anchor for section in page.sections] == ["", "b-c", "b-c-1"]


@pytest.mark.parametrize(
    ("query", "address", "anchor"),
    [
        ("S12", "reference/rules", "s12-release-by-the-train"),
        ("usb STICK", "maintainers/export", ""),
        ("пут претрчавања", "glossary", "the-railway"),
        ('"counter book"', "maintainers/counter-book", ""),
        ("aspect_not_proved", "reference/rules", "faults"),
    ],
)
def test_search_puts_the_best_section_first(query, address, anchor):
    first = find(query)[0]
    assert (first.page.address, first.section.anchor) == (address, anchor)


@pytest.mark.parametrize("query", ["<i>zzzz", "?!", "\0"])
def test_a_search_without_a_result_says_so(reader, query):
    text = reader.get(INDEX, {"q": query}).text
    assert "No part of the manual" in text
    assert "<i>" not in text


def test_a_serbian_reader_is_led_to_the_glossary(reader):
    text = reader.get(INDEX, headers={"Accept-Language": "sr-latn"}).text
    assert "Priručnik je na engleskom." in text


def test_from_the_menu_by_search_to_a_section_on_a_phone(page, live_server, reader):
    session = reader.cookies["sessionid"].value
    page.context.add_cookies([{"name": "sessionid", "value": session, "url": live_server.url}])
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(live_server.url)
    page.get_by_text("More", exact=True).click()
    page.get_by_role("link", name="Manual").click()
    page.get_by_role("link", name="Find out why a signal dropped").click()
    page.wait_for_url("**/maintainers/home")
    assert page.locator("article img").first.evaluate("picture => picture.naturalWidth") > 0

    page.get_by_role("searchbox").fill("aspect_not_proved")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("mark").first).to_have_text("aspect_not_proved")
    page.get_by_role("link", name="Signalling rules › Faults").click()
    expect(page.get_by_role("heading", name="Faults", exact=True)).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
