"""Short ways to write a site's history, and to read it back."""

from contextlib import contextmanager
from datetime import timedelta

from django.db import transaction

from journal import stream
from journal.models import Head
from journal.times import parse_instant
from tests.support.events import event

START = parse_instant("2026-03-02T08:00:00Z")


def at(seconds):
    return START + timedelta(seconds=seconds)


def section(name, seconds, state, **fields):
    return event("section.changed", name, at(seconds), data={"state": state}, **fields)


def events(site, type=None):
    return [each for each in stream.read_all(site) if type in (None, each.type)]


def shown(site, element):
    changes = [each for each in events(site) if each.type.endswith(".changed")]
    return [each.data for each in changes if each.element == element][-1]


@contextmanager
def database_not_answering(site):
    with transaction.atomic():
        Head.objects.select_for_update().get(site=site)
        yield
