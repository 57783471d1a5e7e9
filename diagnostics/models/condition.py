"""Readings, their series and their limits."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from history.models import Derived


class Series(Derived):
    """The readings of one quantity of one element, or of one of its parts."""

    key = models.BinaryField(primary_key=True)
    element = models.TextField()
    quantity = models.TextField()
    part = models.TextField()
    unit = models.TextField()
    # The last reading that was judged, and what judging remembers of all before it.
    last_at = models.DateTimeField(null=True)
    last_value = models.FloatField(null=True)
    memory = models.JSONField(null=True)
    # A duration that has begun and not ended, and when it will have lasted too long.
    running_since = models.DateTimeField(null=True)
    running_position = models.BigIntegerField(null=True)
    due_at = models.DateTimeField(null=True)

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "element"], name="series_by_element"),
            models.Index(
                fields=["site", "due_at"], name="series_due", condition=Q(due_at__isnull=False)
            ),
        ]

    @property
    def ref(self) -> str:
        """What its findings are filed under."""
        return f"{self.quantity}/{self.part}"


class Reading(Derived):
    pk = models.CompositePrimaryKey("series", "time", "position")
    series = models.BinaryField()
    time = models.DateTimeField()
    position = models.BigIntegerField()
    value = models.FloatField()
    # Worked out from state events, as against reported.
    derived = models.BooleanField()
    # A track circuit's level under a train, which says nothing of its clear level.
    shunted = models.BooleanField(db_default=False)


class Limit(Derived):
    """The range that a person allowed a quantity, from a time on."""

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    time = models.DateTimeField()
    event_id = models.TextField()
    element = models.TextField()
    quantity = models.TextField()
    since = models.DateTimeField()
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)


class BaselineRestart(Derived):
    """A time from which an element's usual values are learnt again."""

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    element = models.TextField()
    since = models.DateTimeField()
    # Empty for all of them, and the element's curves.
    quantities = ArrayField(models.TextField())


class CrossingRoadSection(Derived):
    """A section in which a crossing's road lies. A train's warning ends when it gets there."""

    pk = models.CompositePrimaryKey("site", "crossing", "section")
    crossing = models.TextField()
    section = models.TextField()

    class Meta(Derived.Meta):
        db_table = "diagnostics_road"
