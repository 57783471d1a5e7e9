"""Slips on the pages for accounts, roles and sites, and what ends a login."""

import pytest
from django.contrib.auth.models import User

from journal.models import Grant, Site
from lineside.api import tokens
from lineside.api.models import Token

USERS = "/admin/auth/user/"
PASSWORDS = {"password1": "a long walk home", "password2": "a long walk home"}


def roles(*rows, stored=0):
    form = {"grants-TOTAL_FORMS": len(rows), "grants-INITIAL_FORMS": stored}
    return form | {
        f"grants-{n}-{key}": value for n, row in enumerate(rows) for key, value in row.items()
    }


@pytest.mark.parametrize(
    ("sites", "problem"), [([""], "This field is required"), (["*", "*"], "has this role already")]
)
def test_a_new_users_site_is_chosen_and_no_role_is_given_twice(db, client_as, sites, problem):
    form = {
        "username": "ivo",
        **PASSWORDS,
        **roles(*({"role": "viewer", "site": s} for s in sites)),
    }
    assert problem in client_as("administrator").post(f"{USERS}add/", form).text
    assert not User.objects.filter(username="ivo").exists()


def test_a_role_for_all_sites_is_shown_kept_and_not_given_again(db, client_as):
    client, ivo = client_as("administrator"), User.objects.create(username="ivo")
    grant, page = ivo.grants.create(role="viewer"), f"{USERS}{ivo.pk}/change/"
    assert '<option value="*" selected>' in client.get(page).text
    row = {"role": "viewer", "site": "*"}
    assert client.post(page, roles(row | {"id": grant.pk}, stored=1)).status_code == 302
    assert "already" in client.post(page, roles(row | {"id": grant.pk}, row, stored=1)).text
    assert "already" in client.post("/admin/journal/grant/add/", row | {"user": "ivo"}).text
    assert list(Grant.objects.filter(user=ivo)) == [grant]


def test_a_site_is_not_added_again_in_other_letters(site, client_as):
    form = {"code": "Lipa", "name": "Elsewhere", "timezone": "UTC"}
    assert "Another site" in client_as("administrator").post("/admin/journal/site/add/", form).text
    assert not Site.objects.filter(code="Lipa").exists()


def test_switching_an_account_on_again_revives_no_login_and_no_token(site, client_as):
    client, user = client_as("viewer"), User.objects.get(username="viewer-all")
    bearer = {"Authorization": f"Bearer {tokens.issue(Token(name='t', site=site, user=user))}"}
    assert client.get("/api/v1/sites/lipa/counters", headers=bearer).status_code == 200
    for user.is_active in (False, True):
        user.save()
    assert client.get("/admin/").status_code == 302
    assert client.get("/api/v1/sites/lipa/counters", headers=bearer).status_code == 401


def test_a_password_reset_names_the_tokens_that_still_work(site, client_as):
    ivo = User.objects.create(username="ivo")
    tokens.issue(Token(name="night script", site=site, user=ivo))
    page = client_as("administrator").post(f"{USERS}{ivo.pk}/password/", PASSWORDS, follow=True)
    assert "tokens of ivo still work: night script" in page.text
