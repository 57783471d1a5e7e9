"""Has the database running and migrated for as long as a command needs it."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.db import connections
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import ProjectState
from django.db.models import ForeignObjectRel

from lineside.operations.embedded.postgres import Postgres
from lineside.operations.embedded.server import ServiceError

_MIGRATION_LOCK = 0x4C494E45


@contextmanager
def database(*, migrated: bool = True) -> Iterator[None]:
    embedded = settings.LINESIDE_EMBEDDED_POSTGRES
    with Postgres(settings.LINESIDE_HOME).in_use() if embedded else nullcontext():
        try:
            if migrated:
                migrate()
            yield
        finally:
            connections.close_all()


def migrate() -> None:
    owner = connections["owner"]
    try:
        with owner.cursor() as cursor:
            # Several roles may start at once. Closing the connection frees the lock.
            cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        executor = MigrationExecutor(owner)
        _refuse_newer_schema(executor)
        targets = executor.loader.graph.leaf_nodes()
        if executor.migration_plan(targets):
            if not executor.loader.applied_migrations:
                executor.migrate(
                    targets, state=_QuickState(real_apps=executor.loader.unmigrated_apps)
                )
            # With nothing left to apply, it still fills in content types and permissions.
            call_command("migrate", database="owner", verbosity=0, skip_checks=True)
        _limit_application_role()
    finally:
        owner.close()


class _QuickState(ProjectState):
    """The state of an empty database, in which a model that nothing refers to is rebuilt alone.

    Django rebuilds all models of the site after each step, which took most of a first start.
    """

    def _find_reload_model(self, app_label: str, model_name: str, delay: bool = False) -> Any:
        own = self.models[app_label, model_name]
        is_linked = any(each.many_to_many for each in own.fields.values())
        with suppress(LookupError):
            model = self.apps.get_model(app_label, model_name)
            fields = model._meta.get_fields(include_hidden=True)
            is_linked |= bool(model.__subclasses__())
            is_linked |= any(isinstance(e, ForeignObjectRel) or e.many_to_many for e in fields)
        if is_linked:
            return super()._find_reload_model(app_label, model_name, delay)  # type: ignore[misc]
        return {(app_label, model_name)}


def _refuse_newer_schema(executor: MigrationExecutor) -> None:
    loader = executor.loader
    for app, name in sorted(loader.applied_migrations.keys() - loader.disk_migrations.keys()):
        if app in loader.migrated_apps:
            raise ServiceError(
                f"this database was written by a newer Lineside (migration {app}.{name}):"
                " install that version or a later one"
            )


def _limit_application_role() -> None:
    owner = connections["owner"]
    user = connections["default"].settings_dict["USER"]
    if user == owner.settings_dict["USER"]:
        return
    role = owner.ops.quote_name(user)
    with owner.cursor() as cursor:
        # One statement string is one transaction: the role never holds the wider rights.
        cursor.execute(
            f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role};"
            f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role};"
            f"REVOKE UPDATE, DELETE ON journal_event FROM {role}"
        )
