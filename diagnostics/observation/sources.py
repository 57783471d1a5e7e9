"""Reads and writes the rows of sources. Every wake-up does both, so they go round the ORM."""

from collections.abc import Collection
from datetime import datetime
from typing import TypeVar

from django.db import DEFAULT_DB_ALIAS

from diagnostics.models import LiveSource, Source
from journal.bulk import execute
from journal.models import Site

S = TypeVar("S", Source, LiveSource)


def load_sources(site: Site, model: type[S], names: Collection[str]) -> dict[str, S]:
    found = _load(model, "name = ANY(%s)", [site.pk, list(names)]) if names else []
    return {source.name: source for source in found}


def newly_silent_sources(site: Site, model: type[S], now: datetime) -> list[S]:
    return _load(model, "silent_at < %s AND NOT alarmed", [site.pk, now])


def save_source(source: Source | LiveSource) -> None:
    fields = _fields(type(source))
    execute(
        f"INSERT INTO {source._meta.db_table} ({', '.join(fields)})"
        f" VALUES ({', '.join(['%s'] * len(fields))}) ON CONFLICT (site_id, name)"
        f" DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in fields)}",
        [getattr(source, name) for name in fields],
    )


def _load(model: type[S], condition: str, parameters: list[object]) -> list[S]:
    fields, table = _fields(model), model._meta.db_table
    asking = f"SELECT {', '.join(fields)} FROM {table} WHERE site_id = %s AND {condition}"
    return [model.from_db(DEFAULT_DB_ALIAS, fields, row) for row in execute(asking, parameters)]


def _fields(model: type[Source | LiveSource]) -> list[str]:
    return [field.attname for field in model._meta.concrete_fields]
