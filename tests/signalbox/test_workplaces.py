"""R3: who may work which station."""

import pytest
from django.contrib.auth.models import User

from interlocking.loader import load_layout
from journal import times
from journal.sites import ensure_site, system_site
from signalbox.commands import RuntimeUnavailableError, submit
from signalbox.layouts import load_layout_into
from signalbox.models import Workplace
from tests.signalbox.support import events
from tests.support.runs import run_scenario

pytestmark = pytest.mark.django_db
PLACES = {"jasna": "Jasen", "goran": "Grab", "centre": ""}


@pytest.fixture
def dolina():
    site = ensure_site("dolina", "Europe/Belgrade", simulated=True)
    run_scenario(site, "dolina", "1 request-consent Jasen-Grab Grab")
    for name, station in PLACES.items():
        Workplace.objects.create(
            site=site, user=User.objects.create(username=name), station=station
        )
    return site


def outcome(site, actor, words, **options):
    """With no runtime, a command that this person may give goes unanswered."""
    verb, *args = words.split()
    try:
        return submit(site, verb, args, actor=actor, **options).reason or "accepted"
    except RuntimeUnavailableError:
        return "sent"


def test_R3_only_whoever_works_a_station_commands_it(dolina):
    allowed = {
        "set-route JA JC1": "jasna",
        "throw G1 reverse": "goran",
        "set-route KD KB1": "centre",
        "close-crossing XJ": "jasna goran centre",
        "stop-signal GA": "jasna goran centre",
        "reset-crossing XL": "jasna goran",
        "free-signal P11": "jasna goran",
        "reset-section M2": "goran centre",
        "auto-routes on": "centre",
        "request-consent Grab-Klen Grab": "goran",
        "give-consent Jasen-Grab": "jasna",
        "withdraw-consent Grab-Klen": "goran centre",
    }
    for words, people in allowed.items():
        found = {actor: outcome(dolina, actor, words) for actor in (*PLACES, "unlisted")}
        assert found == {
            actor: "sent" if actor in (*people.split(), "unlisted") else "other_workplace"
            for actor in found
        }, words


def test_R3_control_passes_by_request_and_consent_and_outlasts_a_new_layout(dolina):
    for actor, words, expected in [
        ("goran", "give-control Grab", "no_request"),
        ("jasna", "request-control Grab", "other_workplace"),
        ("centre", "request-control Grab", "accepted"),
        ("centre", "give-control Grab", "other_workplace"),
        ("centre", "throw G1 reverse", "other_workplace"),
        ("goran", "give-control Grab", "accepted"),
        ("goran", "throw G1 reverse", "other_workplace"),
        ("goran", "request-control Grab", "accepted"),
        ("centre", "cancel-control Grab", "accepted"),
        ("centre", "give-control Grab", "no_request"),
        ("centre", "request-control Breza", "unknown_element"),
    ]:
        assert outcome(dolina, actor, words) == expected, (actor, words)
    changed = load_layout("dolina").to_document() | {"title": "Renamed"}
    load_layout_into(dolina, type(load_layout("dolina")).from_document(changed), time=times.now())
    assert outcome(dolina, "centre", "throw G1 reverse") == "sent"


def test_R3_one_request_id_passes_control_once(dolina):
    for _ in range(2):
        assert outcome(dolina, "centre", "request-control Grab", request_id="r1") == "accepted"
    assert [event.actor for event in events(dolina, "control.requested")] == ["centre"]


def test_R3_a_site_s_administrator_gives_workplaces_on_its_page(dolina, client_as):
    client = client_as("administrator", dolina)
    address = f"/admin/journal/site/{dolina.pk}/change/"
    [inline] = client.get(address).context["inline_admin_formsets"]
    prefix, klara = inline.formset.prefix, User.objects.create(username="klara")
    rows = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 0, "0-user": klara.pk, "0-station": "Klen"}
    form = {f"{prefix}-{key}": value for key, value in rows.items()}
    response = client.post(address, form | {"name": "Dolina", "timezone": "Europe/Belgrade"})
    assert response.status_code == 302
    assert outcome(dolina, "klara", "throw J1 reverse") == "other_workplace"
    given = events(system_site(), "role.workplace_given")[-1]
    assert given.data == {"user": "klara", "workplace": "Klen", "site": "dolina"}
