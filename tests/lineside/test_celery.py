import psycopg
import pytest
from celery import signals
from django.db import connection

from history import tasks
from journal.bulk import execute


def backend_of_next_task():
    signals.task_prerun.send(sender=tasks.project)
    return execute("SELECT pg_backend_pid()")[0][0]


@pytest.mark.django_db(transaction=True)
def test_a_connection_that_died_between_two_tasks_is_replaced():
    first = backend_of_next_task()
    assert backend_of_next_task() == first
    with psycopg.connect(**connection.get_connection_params()) as other:
        other.execute("SELECT pg_terminate_backend(%s, 10000)", [first])
    assert backend_of_next_task() != first
