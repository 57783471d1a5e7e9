import gc
import os
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
from django.conf import settings
from django.db import connection
from django.test import Client
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from journal.models import Grant
from journal.sites import ensure_site
from lineside.operations.embedded.postgres import Postgres
from tests.support.browser import browser, page  # noqa: F401
from tests.support.installation import Installation
from tests.support.stores import any_store, remote_store  # noqa: F401
from tests.support.workers import pytest_collection_modifyitems  # noqa: F401

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


def pytest_collection_finish():
    # What has been loaded stays to the end, and searching it for cycles takes a tenth of the time.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def home():
    throwaway = settings.THROWAWAY_HOME
    yield settings.LINESIDE_HOME
    shutil.rmtree(throwaway, ignore_errors=True)


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings_parallel_suffix, home):
    with Postgres(home).in_use() if settings.LINESIDE_EMBEDDED_POSTGRES else nullcontext():
        yield


@pytest.fixture(scope="session", autouse=True)
def emptying_the_journal_between_tests():
    """The journal refuses TRUNCATE, so the flush after a committing test turns its trigger off."""
    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def flush_without_triggers(self, statements):
        flush(self, ["SET LOCAL session_replication_role = replica", *statements])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", flush_without_triggers)
        yield


@pytest.fixture
def site(db):
    return ensure_site("lipa", "Europe/Belgrade", name="Lipa")


@pytest.fixture
def other_site(db):
    return ensure_site("vrba", "Europe/Belgrade", name="Vrba")


@pytest.fixture
def client_as(django_user_model):
    """`client_as("viewer", site)` is signed in with that role; without a site, on all of them."""

    def sign_in(role, site=None):
        name = f"{role}-{site.code if site else 'all'}"
        user, _ = django_user_model.objects.get_or_create(username=name, is_staff=True)
        Grant.objects.get_or_create(user=user, role=role, site=site)
        client = Client()
        client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
        return client

    return sign_in


@pytest.fixture
def installation():
    """An empty installation of its own, worked through the real command line."""
    with Installation() as fresh:
        yield fresh


@pytest.fixture(scope="session")
def outside_data():
    folder = os.environ.get("LINESIDE_OUTSIDE_DATA")
    if not folder:
        pytest.skip("LINESIDE_OUTSIDE_DATA does not name a folder of outside data")
    return Path(folder)
