import pytest
from django.urls import reverse
from django.utils import translation

from journal.append import append
from tests.support.events import derive, event

TIMEOUT = {"code": "throw_timeout", "severity": "fault", "position": "reverse", "timeout_s": 12.5}


@pytest.fixture
def client(site, client_as):
    append(site, [event("fault.raised", "1", data=TIMEOUT), event("noted", "2")])
    derive(site)
    yield client_as("viewer", site)
    translation.deactivate()


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("sr-latn", "Skretnica 1 nije prebačena u skretanje za 12,5 s"),
        ("sr", "Скретница 1 није пребачена у скретање за 12,5 s"),
        ("hr", "Raspoloživost"),
        ("en", "Point 1 did not reach reverse in 12.5 s"),
    ],
)
def test_the_chosen_language_is_kept(client, language, text):
    client.post(reverse("desk:language"), {"language": language})
    assert text in client.get(reverse("desk:search")).text


def test_the_browsers_language_is_used_until_one_is_chosen(client):
    for asked, word in (("sr-Latn-RS", "Izveštaji"), ("sr-RS", "Извештаји"), ("hr-HR", "Izvješća")):
        assert word in client.get(reverse("desk:search"), headers={"Accept-Language": asked}).text


@pytest.mark.parametrize("query", ["skretnica 1", "СКРЕТНИЦА", "nije prebacena", "point reverse"])
def test_a_sentence_is_found_in_any_language(client, query):
    found = client.get(reverse("desk:search"), {"q": query}).context["page"].events
    assert [each.element for each in found] == ["1"]
