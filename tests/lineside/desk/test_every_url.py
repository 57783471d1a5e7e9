"""Goes through the whole URL configuration, so a new page is covered from the day it is added."""

import re
from html.parser import HTMLParser
from urllib.parse import urlsplit

import pytest
from django.test import Client

from journal import stream
from tests.lineside.desk.furnished import MARKUP, SECRET, furnish

# These hold nothing of any site.
PUBLIC = {"healthz", "admin:login", "desk:language", "api:reference", "api:schema"}
LOGIN = "/admin/login/"
# A browser cannot read a decimal comma in these.
MEASURES = {"x", "y", "x1", "y1", "x2", "y2", "cx", "cy", "r", "width", "height", "min", "max"}


@pytest.fixture
def furnished(db, tmp_path):
    return furnish(tmp_path)


def answers(client, furnished):
    for address in furnished.addresses:
        if address.name != "admin:logout":
            yield address, client.get(address.path)
            yield address, client.get(address.path, furnished.query)
            yield address, client.post(address.path, furnished.query)


def whole(response):
    assert not response.streaming, f"{response.request['PATH_INFO']} began to send a stream"
    return f"{response.headers} {response.content.decode(errors='replace')}"


def is_turned_away(response):
    if response.status_code == 302:
        return response.url.startswith(LOGIN) or response.url == "/admin/"
    return response.status_code in (401, 403, 404, 405)


def test_an_anonymous_visitor_gets_no_data(furnished):
    before = stream.head(furnished.site).position
    for address, response in answers(Client(), furnished):
        assert SECRET not in whole(response), address
        assert address.name in PUBLIC or is_turned_away(response), address
    assert stream.head(furnished.site).position == before


def test_the_administrator_of_another_site_gets_no_data(furnished, other_site, client_as):
    before = stream.head(furnished.site).position
    for address, response in answers(client_as("administrator", other_site), furnished):
        assert SECRET not in whole(response), address
        assert not address.is_of_the_site or is_turned_away(response), address
    assert stream.head(furnished.site).position == before


class Loads(HTMLParser):
    """Notes what in a page breaches the security policy, came from a user, or is malformed."""

    def __init__(self, html):
        super().__init__()
        self.breaches = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        is_data = named.get("type") == "application/json"
        if tag == "style" or (tag == "script" and "src" not in named and not is_data):
            self.breaches.append(f"inline {tag}")
        for name, value in attributes:
            foreign = name in ("src", "href", "action") and urlsplit(value or "").netloc
            inline = name == "style" or re.fullmatch("on[a-z]+", name)
            localised = name in MEASURES and "," in (value or "")
            if foreign or inline or localised or value == "pwned":
                self.breaches.append(f"<{tag} {name}={value}>")


def test_the_owner_gets_the_data_with_markup_as_text_and_nothing_from_elsewhere(furnished):
    """It also shows that the addresses above do lead to data, for the right person."""
    client = Client()
    client.force_login(furnished.owner, backend="django.contrib.auth.backends.ModelBackend")
    furnished.owner.grants.create(role="administrator", site=None)
    texts = set()
    for address in furnished.addresses:
        for language, query in (("sr", {}), ("en", furnished.query)):
            response = client.get(address.path, query, headers={"Accept-Language": language})
            assert not address.is_of_the_site or response.status_code != 404 or not query, address
            assert re.search("default-src '(self|none)'", response["Content-Security-Policy"]), (
                address
            )
            if not response.streaming and SECRET in whole(response):
                texts.add(address.name)
            if not response.streaming and response.get("Content-Type", "").startswith("text/html"):
                assert Loads(response.text).breaches == [], address
                assert MARKUP not in response.text, address
    assert len(texts) > len(furnished.addresses) / 3
