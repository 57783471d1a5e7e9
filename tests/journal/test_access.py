import pytest
from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import PermissionDenied
from django.http import Http404

from journal.access import Right, require_site, sites_for
from journal.models import Grant
from journal.sites import system_site


def user_with(role, site=None):
    user = User.objects.create(username=f"{role}-{site}")
    Grant.objects.create(user=user, role=role, site=site)
    return user


def test_a_role_reaches_its_own_site_only(site, other_site):
    maintainer = user_with("maintainer", site)
    assert require_site(maintainer, "lipa", Right.MAINTAIN) == site
    with pytest.raises(PermissionDenied):
        require_site(maintainer, "lipa", Right.OPERATE)
    with pytest.raises(Http404):
        require_site(maintainer, "vrba")


def test_logins_are_seen_only_by_who_administers_all_sites(site):
    system = system_site()
    assert list(sites_for(user_with("viewer"))) == [site]
    assert list(sites_for(user_with("administrator", site))) == [site]
    assert set(sites_for(user_with("administrator"))) == {system, site}


def test_anonymous_and_disabled_users_reach_nothing(site):
    disabled = user_with("administrator")
    disabled.is_active = False
    assert not sites_for(disabled)
    assert not sites_for(AnonymousUser())
