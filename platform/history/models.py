from functools import cached_property
from typing import Any

import msgspec
from django.db import models

from journal.events import BACKGROUND_TYPES
from journal.expressions import Wording
from journal.models import Site
from journal.validation import STATES


class Derived(models.Model):
    """A row that `lineside rebuild` makes again. An empty element name means the whole site."""

    # No constraint: a site with events cannot be deleted, and the check would cost every row.
    site = models.ForeignKey(
        Site, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )

    class Meta:
        abstract = True
        default_permissions = ()


class EventColumns(models.Model):
    """What the history knows of an event. `position` is always a place in the chain."""

    pk = models.CompositePrimaryKey("site", "position", "part", "time")
    position = models.BigIntegerField()
    # 0 for a recorded event. Otherwise the wiring's output that derived it from that contact.
    part = models.BigIntegerField()
    time = models.DateTimeField()
    recorded_at = models.DateTimeField()
    seq = models.BigIntegerField(null=True)
    source = models.TextField(db_collation="C")
    id = models.TextField(db_collation="C")
    type = models.TextField()
    element = models.TextField(null=True)
    actor = models.TextField(null=True)
    cause = models.TextField(null=True, db_collation="C")
    data_json = models.TextField(db_column="data")
    # Empty in a derived event, which is no link of the chain.
    hash = models.BinaryField()
    # What the chain holds at this position.
    recorded_time = models.DateTimeField()
    recorded_element = models.TextField(null=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.position} {self.type}"


class Overlay(EventColumns, Derived):
    """What the history has beyond the chain: events as corrected, and those derived from contacts.

    It has the chain's indexes, so that a query reads both in one order.
    """

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "time"], name="overlay_by_time"),
            models.Index(
                fields=["site", "element", "time"],
                name="overlay_by_state",
                condition=models.Q(type__endswith=".changed"),
            ),
            models.Index(
                fields=["site", "type", "time"],
                name="overlay_by_rare_type",
                condition=~models.Q(type__in=[*STATES, *BACKGROUND_TYPES]),
            ),
            models.Index(Wording(), "time", name="overlay_by_wording"),
            models.Index(
                fields=["part", "site", "time"],
                name="overlay_by_output",
                condition=models.Q(part__gt=0),
            ),
        ]


class HistoryEvent(EventColumns):
    """A row of the view of the chain and its overlay. `history.events` picks those that count."""

    site = models.ForeignKey(Site, models.DO_NOTHING, db_constraint=False, related_name="+")
    overlaid = models.BooleanField()
    # True in a row of the chain that has a corrected copy.
    replaced = models.BooleanField()

    class Meta:
        managed = False
        db_table = "history_event"
        default_permissions = ()

    @cached_property
    def data(self) -> dict[str, Any]:
        return msgspec.json.decode(self.data_json, type=dict[str, Any])

    @property
    def is_derived(self) -> bool:
        return self.part != 0

    @property
    def is_corrected(self) -> bool:
        return self.overlaid and not self.is_derived


class Mention(Derived):
    """How many events of one type a source has about an element, and when the first happened."""

    pk = models.CompositePrimaryKey("site", "element", "type", "source")
    element = models.TextField()
    type = models.TextField()
    source = models.TextField()
    events = models.BigIntegerField()
    first_time = models.DateTimeField()
