"""The real code flow, against a provider on loopback."""

from datetime import timedelta

import httpx
import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse
from oidc_provider_mock import run_server_in_thread

from journal.models import Event
from lineside.desk.models import GroupRole
from tests.support.installation import free_port

ALARMS = reverse("diagnostics:alarms")
GROUPS = reverse("admin:desk_grouprole_changelist")

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")


@pytest.fixture(scope="module")
def provider():
    with pytest.MonkeyPatch.context() as patch:
        # For the mock, which otherwise insists on TLS.
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
        with run_server_in_thread(require_nonce=True) as server:
            yield f"http://127.0.0.1:{server.server_port}"


@pytest.fixture(autouse=True)
def configured(settings, provider, site):
    settings.LINESIDE_OIDC_ISSUER = provider
    settings.LINESIDE_OIDC_CLIENT_ID, settings.LINESIDE_OIDC_CLIENT_SECRET = "lineside", "secret"
    GroupRole.objects.create(group="Održavanje", role="maintainer", site=site)


@pytest.fixture
def way_back(provider):
    """The address with which the provider sends a browser back."""

    def authorise(client, subject="1", next=ALARMS, **claims):
        claims = {"preferred_username": "ana", "groups": ["Održavanje"]} | claims
        httpx.put(f"{provider}/users/{subject}", json=claims, trust_env=False).raise_for_status()
        there = client.get(reverse("desk:sign_on"), {"next": next}).url
        assert "code_challenge=" in there
        return httpx.post(there, data={"sub": subject}, trust_env=False).headers["location"]

    return authorise


@pytest.fixture
def sign_on(way_back):
    def arrive(*arguments, **claims):
        client = Client()
        return client.get(way_back(client, *arguments, **claims), follow=True)

    return arrive


def who(page):
    return page.wsgi_request.user.get_username()


def roles(name="ana"):
    return sorted(map(str, User.objects.get(username=name).grants.all()))


def test_groups_give_and_take_roles_and_those_given_by_hand_stay(sign_on, other_site, client_as):
    page = sign_on(given_name="Ana", groups=["Održavanje", "Canteen"])
    assert (who(page), page.wsgi_request.path, roles()) == ("ana", ALARMS, ["maintainer: Lipa"])
    assert page.client.session.get_expiry_age() <= timedelta(hours=24).total_seconds()
    assert Event.objects.filter(type="login.succeeded", actor="ana").count() == 1
    assert "Change password" not in page.text

    User.objects.get(username="ana").grants.create(role="viewer", site=other_site)
    administrator, everywhere = client_as("administrator"), {"role": "signaller", "site": "*"}
    assert GROUPS in administrator.get(reverse("admin:journal_grant_changelist")).text
    for _ in range(2):
        administrator.post(f"{GROUPS}add/", {"group": "Canteen", **everywhere})
    assert roles() == ["maintainer: Lipa", "signaller: all sites", "viewer: Vrba"]
    assert who(sign_on(preferred_username="married", groups="Canteen")) == "ana"
    assert roles() == ["signaller: all sites", "viewer: Vrba"]
    page = sign_on(groups=[])
    assert (who(page), "None of your groups" in page.text) == ("", True)
    assert roles() == ["viewer: Vrba"]
    assert client_as("administrator", other_site).get(GROUPS).status_code == 403


def test_taking_a_groups_role_away_applies_at_once(sign_on, client_as):
    sign_on()
    client_as("administrator").post(
        f"{GROUPS}{GroupRole.objects.get().pk}/delete/", {"post": "yes"}
    )
    assert roles() == []


def test_a_name_opens_an_existing_account_only_once_it_is_handed_over(sign_on, client_as):
    local = [User.objects.create_user("Ana", is_staff=True), User.objects.create_superuser("admin")]
    assert "exists already" in sign_on().text
    chosen = {"action": "hand_over", "index": 0, "_selected_action": [each.pk for each in local]}
    client_as("administrator").post(reverse("admin:auth_user_changelist"), chosen)
    assert who(sign_on()) == "Ana"
    assert "exists already" in sign_on("2").text
    assert "exists already" in sign_on("3", preferred_username="admin").text
    User.objects.filter(username="Ana").update(is_active=False)
    assert "switched off" in sign_on().text


def test_nobody_gets_an_account_without_a_role_or_a_usable_name(sign_on):
    assert "None of your groups" in sign_on(groups=["Canteen"]).text
    assert "cannot be a user name" in sign_on(preferred_username="root (command line)").text
    assert not User.objects.exists()


def test_groups_may_lie_deeper_and_the_next_page_is_always_linesides(sign_on, settings):
    settings.LINESIDE_OIDC_GROUPS_CLAIM = "realm.roles"
    page = sign_on("1", "//127.0.0.1:1/", groups=[], realm={"roles": ["Održavanje"]})
    assert (who(page), page.redirect_chain) == ("ana", [("/admin/", 302)])


def test_an_answer_counts_once_in_its_own_browser_from_the_right_issuer(way_back, settings):
    own = Client()
    address = way_back(own)
    assert "not completed" in Client().get(address, follow=True).text
    assert who(own.get(address, follow=True)) == "ana"
    own.logout()
    assert who(own.get(address, follow=True)) == ""
    settings.LINESIDE_OIDC_ISSUER += "/"
    assert "not completed" in own.get(way_back(own), follow=True).text


def test_a_local_account_logs_in_while_the_provider_is_away(client, settings):
    settings.LINESIDE_OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    User.objects.create_superuser("admin", password="in the safe")
    page = client.get(reverse("desk:sign_on"), {"next": ALARMS}, follow=True)
    assert "does not answer" in page.text
    typed = {"username": "admin", "password": "in the safe", "next": page.context["next"]}
    assert client.post(reverse("admin:login"), typed).url == ALARMS
