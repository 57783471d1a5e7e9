import pytest

from journal.models import Grant
from tests.lineside.api.support import Caller


@pytest.fixture
def device(site):
    return Caller("cabinet", "--source", "logger")


@pytest.fixture
def person(site, django_user_model):
    """`person("signaller")` calls with the token of someone who has that role on all sites."""

    def create(role):
        user = django_user_model.objects.create(username=role)
        Grant.objects.create(user=user, role=role)
        return Caller(role, "--user", role)

    return create
