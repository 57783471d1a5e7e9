"""Reads and writes the rows of sources. Every wake-up does both, so they go round the ORM."""

from collections.abc import Collection
from datetime import datetime

from django.db import DEFAULT_DB_ALIAS

from diagnostics.models import Source
from journal.bulk import execute
from journal.models import Site

_FIELDS = [field.attname for field in Source._meta.concrete_fields]
_COLUMNS = ", ".join(_FIELDS)
_LOAD = f"SELECT {_COLUMNS} FROM diagnostics_source WHERE site_id = %s"
_SAVE = f"""
    INSERT INTO diagnostics_source ({_COLUMNS}) VALUES ({", ".join(["%s"] * len(_FIELDS))})
    ON CONFLICT (site_id, name)
    DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _FIELDS)}
"""


def load_sources(site: Site, names: Collection[str]) -> dict[str, Source]:
    found = _load("name = ANY(%s)", [site.pk, list(names)]) if names else []
    return {source.name: source for source in found}


def newly_silent_sources(site: Site, now: datetime) -> list[Source]:
    return _load("silent_at < %s AND NOT alarmed", [site.pk, now])


def save_source(source: Source) -> None:
    execute(_SAVE, [getattr(source, name) for name in _FIELDS])


def _load(condition: str, parameters: list[object]) -> list[Source]:
    rows = execute(f"{_LOAD} AND {condition}", parameters)
    return [Source.from_db(DEFAULT_DB_ALIAS, _FIELDS, row) for row in rows]
