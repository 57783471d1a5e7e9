import pytest
from django.test import Client
from django.urls import reverse

from journal.errors import InputError
from journal.models import Event
from journal.sites import system_site
from lineside.api.models import Token
from tests.lineside.api.support import Caller, fault, token

READS = ["events", "state", "counters", "availability", "alarms"]


def test_a_token_is_stored_hashed_journalled_and_can_be_revoked(device):
    assert device.secret not in str(list(Token.objects.values()))
    assert token("list") == "cabinet\tlipa\tsource logger"
    assert device.get("sites").json()["sites"][0]["code"] == "lipa"
    token("revoke", "cabinet")
    assert device.get("sites").status_code == 401
    notes = Event.objects.filter(site=system_site(), type__startswith="token").order_by("position")
    assert [(each.type, each.data["source"]) for each in notes] == [
        ("token.created", "logger"),
        ("token.revoked", "logger"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["cabinet"], "name is in use"),
        (["new", "--source", "runtime"], "Lineside's own"),
        (["new", "--user", "nobody"], "no account 'nobody'"),
        (["new", "--append-only"], "needs a source"),
    ],
)
def test_a_token_that_makes_no_sense_is_refused(options, message, device):
    with pytest.raises(InputError, match=message):
        token("create", *options, "--site", "lipa")


@pytest.mark.parametrize("route", READS)
def test_a_token_sees_only_its_own_site(route, person, other_site):
    assert person("administrator").get(f"sites/vrba/{route}").status_code == 404
    assert Client().get(f"/api/v1/sites/lipa/{route}").status_code == 401
    sender = Caller("sender", "--source", "logger", "--append-only")
    assert sender.get(f"sites/lipa/{route}").status_code == 403


def test_search_stays_within_the_site(device, other_site):
    Caller("other", "--source", "logger", site="vrba").post("events", fault("a"))
    assert device.get("events").json()["events"] == []
    assert device.get("events", site="vrba").status_code == 400


def test_only_a_person_with_the_role_may_act(device, person):
    viewer = person("viewer")
    for route in ("sites/lipa/commands", "sites/lipa/alarms/1/acknowledge", "exports"):
        assert (device.post(route, {}).status_code, viewer.post(route, {}).status_code) == (
            403,
            403,
        )
    assert viewer.post("events", fault("a")).status_code == 403


def test_a_persons_token_ends_with_their_account(person, django_user_model):
    caller = person("viewer")
    django_user_model.objects.update(is_active=False)
    assert caller.get("sites").status_code == 401


def test_a_session_reads_but_needs_its_csrf_token_to_act(site, client_as):
    client = client_as("maintainer", site)
    client.handler.enforce_csrf_checks = True
    assert client.get("/api/v1/sites/lipa/state").status_code == 200
    assert client.post("/api/v1/exports", {"format": "csv"}, "application/json").status_code == 403


def test_the_admin_site_shows_a_secret_once_and_revokes_it(site, client_as):
    client, fields = client_as("administrator"), {"name": "new", "site": site.pk, "source": "a"}
    assert client_as("maintainer").post(reverse("admin:api_token_add"), fields).status_code == 403
    secret = client.post(reverse("admin:api_token_add"), fields).context["secret"]
    device = Client(HTTP_AUTHORIZATION=f"Bearer {secret}")
    assert device.get("/api/v1/sites").status_code == 200
    ticked = {"action": "revoke", "_selected_action": Token.objects.get().pk}
    assert (
        secret not in client.post(reverse("admin:api_token_changelist"), ticked, follow=True).text
    )
    assert device.get("/api/v1/sites").status_code == 401
