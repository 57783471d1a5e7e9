import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from journal.append import append
from tests.support.events import derive, event

SEARCH = reverse("desk:search")


@pytest.fixture
def client(site, client_as):
    append(site, [event("noted", str(n)) for n in range(60)])
    append(site, [event("source.heartbeat", data={"interval_s": 5})])
    derive(site)
    return client_as("maintainer", site)


def shown(response):
    return [each.position for each in response.context["page"].events]


def test_pages_follow_each_other_without_a_count_of_the_journal(client):
    with CaptureQueriesContext(connection) as queries:
        first = client.get(SEARCH)
    assert not [each for each in queries if "COUNT(" in each["sql"]]
    second = client.get(first.context["next_url"])
    assert shown(first) + shown(second) == list(range(60, 0, -1))
    assert shown(client.get(second.context["previous_url"])) == shown(first)


def test_heartbeats_are_hidden_until_asked_for(client):
    assert shown(client.get(SEARCH, {"background": "1"}))[0] == 61
    assert shown(client.get(SEARCH, {"type": "source.heartbeat"})) == [61]


def test_the_address_keeps_only_the_filters_in_use(client):
    response = client.get(SEARCH, {"q": "", "element": ["", "1", "2"], "to": ""})
    assert response.url == f"{SEARCH}?element=1&element=2"
    assert shown(client.get(response.url)) == [3, 2]


def test_a_bad_time_is_explained_and_stays_in_its_box(client):
    response = client.get(SEARCH, {"from": "32.1.2026"})
    assert response.status_code == 400
    assert 'value="32.1.2026"' in response.text
    assert "is not a time" in response.text


def test_the_tail_answers_with_rows_only_when_there_are_new_events(client, site):
    seen = {"Seen": client.get(SEARCH).context["seen"]}
    assert client.get(reverse("desk:tail"), headers=seen).status_code == 204
    append(site, [event("noted", "new")])
    assert shown(client.get(reverse("desk:tail"), headers=seen))[0] == 62


def test_saved_searches_are_ones_own(client, site, client_as):
    save, other = reverse("desk:save_search"), client_as("viewer", site)
    client.post(f"{save}?element=1&cursor=n1-1-1", {"name": "One"})
    other.post(save, {"forget": "One"})
    assert [(each.name, each.query) for each in client.get(SEARCH).context["saved"]] == [
        ("One", "element=1")
    ]
    assert not other.get(SEARCH).context["saved"]
    client.post(save, {"forget": "One"})
    assert not client.get(SEARCH).context["saved"]


def test_the_print_view_holds_more_than_a_page(client):
    assert len(shown(client.get(reverse("desk:printout")))) == 60


def test_somebody_without_a_role_finds_nothing(client, django_user_model):
    nobody = django_user_model.objects.create(username="nobody", is_staff=True)
    client.force_login(nobody, backend="django.contrib.auth.backends.ModelBackend")
    assert shown(client.get(SEARCH)) == shown(client.get(SEARCH, {"q": "noted"})) == []
