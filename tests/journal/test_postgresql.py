from contextlib import closing

import pytest
from django.db import OperationalError, connection, connections

from journal.waiting import is_lock_timeout


def another_connection(options="", **settings):
    other = connections.create_connection("default")
    other.settings_dict = connection.settings_dict | {"OPTIONS": {"options": options}} | settings
    return closing(other)


@pytest.mark.parametrize(("server", "used"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_a_commit_is_durable_whatever_the_server_s_default(db, server, used):
    with another_connection(f"-c synchronous_commit={server}") as other, other.cursor() as cursor:
        cursor.execute("SHOW synchronous_commit")
        assert cursor.fetchone() == (used,)


def test_the_server_s_statement_timeout_does_not_cancel_long_work(db):
    with another_connection("-c statement_timeout=300") as other, other.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_sleep(0.4)")
        assert cursor.fetchone() == (1,)


def test_a_wait_for_a_lock_can_be_bounded(db):
    connection.cursor().execute("SELECT pg_advisory_xact_lock(7)")
    with (
        another_connection(LOCK_TIMEOUT_S=0.05) as other,
        pytest.raises(OperationalError) as raised,
    ):
        other.cursor().execute("SELECT pg_advisory_lock(7)")
    assert is_lock_timeout(raised.value)
