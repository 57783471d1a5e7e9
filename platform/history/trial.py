"""Tries corrections out on a private copy of a site's derived tables, and then throws it away.

PostgreSQL looks among a session's temporary tables first. So with copies under the real names, all
the usual code works on them unchanged, and holds no lock for which recording or alarms would wait.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from os import urandom

from django.apps import apps
from django.db import connection, models, transaction

from history.archive.returning import ARCHIVE
from history.deriving import catch_up
from history.models import Derived
from history.projection import projectors
from journal import stream, times
from journal.bulk import execute
from journal.errors import ArchiveError
from journal.events import NewEvent
from journal.models import ArchiveFile, Element, ProjectionFailure, Site
from journal.validation import validate


@contextmanager
def trial(site: Site) -> Iterator[Callable[[Sequence[NewEvent]], None]]:
    """Yields a function that makes corrections. Inside the block, all reads see their effect."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic():
        if is_outermost:
            # Events that arrive meanwhile stay out of sight, and the next position stays free.
            execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        _copy_tables(site)
        _derive(site)
        yield partial(_correct, site)
        transaction.set_rollback(True)


def _copy_tables(site: Site) -> None:
    [(schema, view)] = execute(
        "SELECT quote_ident(current_schema()), pg_get_viewdef('history_event'::regclass)"
    )
    for model in filter(_is_derived, apps.get_models()):
        table = model._meta.db_table
        execute(f"CREATE TEMPORARY TABLE {table} (LIKE {schema}.{table} INCLUDING ALL)")
        execute(f"INSERT INTO {table} SELECT * FROM {schema}.{table} WHERE site_id = %s", [site.pk])
        if model._meta.auto_field:
            execute(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
        execute(f"ANALYZE {table}")
    execute(f"CREATE TEMPORARY TABLE trial_event (LIKE {schema}.journal_event INCLUDING INDEXES)")
    execute(
        "CREATE TEMPORARY VIEW journal_event AS"
        f" SELECT * FROM {schema}.journal_event UNION ALL SELECT * FROM trial_event"
    )
    # Archived events that a correction needs come back for the trial alone.
    execute(
        "CREATE RULE returned AS ON INSERT TO pg_temp.journal_event"
        " DO INSTEAD INSERT INTO trial_event VALUES (NEW.*)"
    )
    execute(f"CREATE TEMPORARY VIEW history_event AS {view}")


def _is_derived(model: type[models.Model]) -> bool:
    """Whether deriving may write the table. Those with one row for each site count too."""
    about = model._meta
    is_kept = issubclass(model, Derived | Element | ProjectionFailure | ArchiveFile)
    return (is_kept or about.pk.name == "site") and about.managed and not about.proxy


def _correct(site: Site, events: Sequence[NewEvent]) -> None:
    position = stream.head(site).position
    for event in events:
        position += 1
        execute(
            "INSERT INTO trial_event"
            " (site_id, position, recorded_at, source, id, time, type, element, actor, data, hash)"
            " VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s)",
            [
                *(site.pk, position, times.now(), event.source, event.id, event.time, event.type),
                *(event.element, event.actor, validate(event), urandom(32)),
            ],
        )
    execute(
        "UPDATE pg_temp.journal_head SET position = %s, correction_position = %s", [position] * 2
    )
    _derive(site)


def _derive(site: Site) -> None:
    catch_up(site, among=[each for each in projectors() if each.previewed])
    if waiting := site.projection_failures.filter(projector=ARCHIVE).first():
        raise ArchiveError(waiting.error)
