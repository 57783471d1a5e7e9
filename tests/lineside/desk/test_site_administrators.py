"""The administrator of one site manages its tokens and recipients, and nobody else's."""

import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from lineside.api.models import Token
from lineside.api.tokens import issue
from lineside.notifications.models import Subscription

TOKENS = reverse("admin:api_token_changelist")
RECIPIENTS = reverse("admin:notifications_subscription_changelist")
RECIPIENT = {"name": "Duty", "severity": "fault", "delay_min": 0, "language": "en"}


@pytest.fixture
def own(client_as, site):
    return client_as("administrator", site)


def press(client, page, action, rows):
    client.post(page, {"action": action, "index": 0, "_selected_action": [r.pk for r in rows]})


def test_tokens(own, site, other_site, client_as):
    foreign = Token(name="foreign hut", site=other_site, source="hut")
    issue(foreign)
    stranger = User.objects.create_user("stranger")
    for refused in ({"site": other_site.pk}, {"site": site.pk, "user": stranger.pk}):
        assert "valid choice" in own.post(f"{TOKENS}add/", {"name": "no", **refused}).text
    assert "stranger" not in own.get(f"{TOKENS}add/").text
    assert "lineside_" in own.post(f"{TOKENS}add/", {"name": "own hut", "site": site.pk}).text
    listed = own.get(TOKENS).text
    assert ("own hut" in listed, "foreign hut" in listed) == (True, False)
    press(own, TOKENS, "revoke", Token.objects.all())
    assert list(Token.objects.filter(revoked_at=None)) == [foreign]
    assert client_as("maintainer", site).get(TOKENS).status_code == 403


def test_recipients(own, site, other_site):
    others = [
        Subscription.objects.create(name="Foreign", address="a@example.org", site=each)
        for each in (other_site, None)
    ]
    mail = RECIPIENT | {"address": "duty@example.org", "site": site.pk}
    for refused in ({"site": other_site.pk}, {"site": ""}, {"address": "http://127.0.0.1/"}):
        assert own.post(f"{RECIPIENTS}add/", mail | refused).context["errors"]
    assert own.post(f"{RECIPIENTS}add/", mail).status_code == 302
    listed = own.get(RECIPIENTS).text
    assert ("Duty" in listed, "Foreign" in listed) == (True, False)
    for other in others:
        own.post(f"{RECIPIENTS}{other.pk}/change/", mail)
    own.post(
        RECIPIENTS,
        {"action": "delete_selected", "post": "yes"}
        | {"_selected_action": [each.pk for each in Subscription.objects.all()]},
    )
    assert [each.name for each in Subscription.objects.all()] == ["Foreign", "Foreign"]


def test_a_webhook_keeps_its_address_and_secret_from_them(own, site):
    hook = Subscription.objects.create(name="Hook", address="http://127.0.0.1/hush", site=site)
    page = f"{RECIPIENTS}{hook.pk}/change/"
    assert not any(secret in own.get(page).text for secret in ("hush", hook.secret))
    own.post(page, RECIPIENT | {"site": site.pk, "address": "http://127.0.0.1/other"})
    hook.refresh_from_db()
    assert (hook.name, hook.address) == ("Duty", "http://127.0.0.1/hush")
