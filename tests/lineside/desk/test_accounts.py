"""Logins, lock-out and changes of rights, and their record on the system site."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from journal import times
from journal.models import SYSTEM_SITE, Event, Grant, Site
from lineside.desk import logins

PASSWORD = "green over yellow"


def audit(*families):
    events = Event.objects.filter(site__code=SYSTEM_SITE).order_by("position")
    return [(e.type, e.actor, e.data) for e in events if e.type.startswith(families)]


def log_in(name, password, address="127.0.0.1"):
    form = {"username": name, "password": password}
    return Client(REMOTE_ADDR=address).post(reverse("admin:login"), form).status_code


@pytest.fixture
def ana(db):
    return User.objects.create_user("ana", password=PASSWORD, is_staff=True)


def test_logins_are_journalled_but_never_a_name_that_is_no_account(ana):
    assert [log_in("ana", "wrong"), log_in(PASSWORD, "ana"), log_in("ana", PASSWORD)] == [
        200,
        200,
        302,
    ]
    address = {"address": "127.0.0.1"}
    assert audit("login") == [
        ("login.failed", "ana", address),
        ("login.failed", None, address),
        ("login.succeeded", "ana", address),
    ]


def test_five_failures_lock_a_name_out_at_that_address_until_it_is_lifted(ana, client_as):
    assert [log_in("ana", "wrong") for _ in range(5)] == [200, 200, 200, 200, 429]
    assert log_in("ana", PASSWORD) == 429
    assert log_in("ana", PASSWORD, "127.0.0.2") == 302
    action = {"action": "lift_lock_out", "_selected_action": ana.pk}
    client_as("administrator").post(reverse("admin:auth_user_changelist"), action)
    assert log_in("ana", PASSWORD) == 302
    assert [entry[:2] for entry in audit("login.locked_out", "account.unlocked")] == [
        ("login.locked_out", "ana"),
        ("account.unlocked", "administrator-all"),
    ]


def test_attempts_during_a_lock_out_are_not_journalled(ana):
    for _ in range(8):
        log_in("ana", "wrong")
    assert (len(audit("login.failed")), len(audit("login.locked_out"))) == (5, 1)


def test_a_flood_of_failures_is_cut_short_for_the_day_and_hides_no_other_name(ana, monkeypatch):
    noon = times.parse_instant("2026-03-02T12:00Z")
    monkeypatch.setattr(times, "now", lambda: noon)
    monkeypatch.setattr(logins, "MOST_FAILURES_A_DAY", 2)
    for number in range(4):
        log_in(f"stranger-{number}", "wrong", f"127.0.0.{number + 1}")
    for password in ("wrong", "wrong", "wrong", PASSWORD):
        log_in("ana", password)
    monkeypatch.setattr(times, "now", lambda: noon + timedelta(hours=12))
    log_in("stranger", "wrong")
    assert [entry[:2] for entry in audit("login")] == [
        *[("login.failed", None)] * 2,
        ("login.muted", None),
        *[("login.failed", "ana")] * 2,
        ("login.muted", "ana"),
        ("login.succeeded", "ana"),
        ("login.failed", None),
    ]


def test_an_account_made_in_the_admin_can_log_in_and_its_making_is_journalled(site, client_as):
    form = {
        "username": "ivo",
        "password1": PASSWORD,
        "password2": PASSWORD,
        "grants-TOTAL_FORMS": 1,
        "grants-INITIAL_FORMS": 0,
        "grants-0-role": "signaller",
        "grants-0-site": site.pk,
    }
    assert client_as("administrator").post(reverse("admin:auth_user_add"), form).status_code == 302
    assert log_in("ivo", PASSWORD) == 302
    assert audit("account", "role")[-2:] == [
        ("account.created", "administrator-all", {"user": "ivo"}),
        ("role.granted", "administrator-all", {"user": "ivo", "role": "signaller", "site": "lipa"}),
    ]


def test_changes_made_outside_the_admin_are_journalled_too(ana, site):
    grant = Grant.objects.create(user=ana, role="viewer", site=site)
    grant.site = None
    grant.save()
    grant.save()
    grant.delete()
    ana.is_active, ana.is_superuser = False, True
    ana.set_password("another one")
    ana.save()
    assert [(type, data.get("site")) for type, _, data in audit("role", "account")[1:]] == [
        ("role.granted", "lipa"),
        ("role.revoked", "lipa"),
        ("role.granted", "*"),
        ("role.revoked", "*"),
        ("account.deactivated", None),
        ("account.promoted", None),
        ("account.password_changed", None),
    ]


def test_a_sites_administrator_gives_roles_on_that_site_only(ana, site, other_site, client_as):
    client = client_as("administrator", site)
    for where in ("", other_site.pk, site.pk):
        form = {"user": "ana", "role": "administrator", "site": where}
        client.post(reverse("admin:journal_grant_add"), form)
    assert [grant.site for grant in ana.grants.all()] == [site]
    foreign = Grant.objects.create(user=ana, role="viewer", site=other_site)
    client.post(reverse("admin:journal_grant_delete", args=[foreign.pk]), {"post": "yes"})
    assert ana.grants.count() == 2
    for name in ("auth_user_changelist", "auth_user_add", "journal_site_add"):
        assert client.get(reverse(f"admin:{name}")).status_code == 403


@pytest.mark.parametrize("role", ["viewer", "maintainer", "signaller"])
def test_other_roles_manage_nothing(site, client_as, role):
    client = client_as(role)
    for model in ("auth_user", "journal_grant", "journal_site"):
        for page in ("changelist", "add"):
            assert client.get(reverse(f"admin:{model}_{page}")).status_code == 403


def test_a_site_keeps_its_code_and_stays_real(site, client_as):
    form = {"code": "x", "name": "Липа", "timezone": "Europe/Zagreb", "simulated": "on"}
    client_as("administrator", site).post(
        reverse("admin:journal_site_change", args=[site.pk]), form
    )
    changed = Site.objects.get(pk=site.pk)
    assert (changed.code, changed.name, changed.simulated) == ("lipa", "Липа", False)
    assert audit("site")[0][:2] == ("site.edited", "administrator-lipa")


def test_a_form_without_its_token_changes_nothing(ana):
    form = {"username": "ana", "password": PASSWORD}
    response = Client(enforce_csrf_checks=True).post(reverse("admin:login"), form)
    assert (response.status_code, audit("login")) == (403, [])
    assert "The form has expired" in response.text
