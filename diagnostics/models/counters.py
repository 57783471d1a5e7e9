"""Counters and each of their uses."""

from django.db import models

from history.models import Derived

# Equipment steps these by itself. Every other counter records a person's decision.
AUTOMATIC = ("crossing_disturbance", "crossing_fault")


class Counter(Derived):
    pk = models.CompositePrimaryKey("site", "element", "name")
    element = models.TextField()
    name = models.TextField()


class CounterUse(Derived):
    pk = models.CompositePrimaryKey("site", "position", "element", "counter")
    position = models.BigIntegerField()
    element = models.TextField()
    counter = models.TextField()
    value = models.BigIntegerField()
    time = models.DateTimeField()
    actor = models.TextField()
    note = models.TextField()
    # False for the counters that equipment steps by itself.
    emergency = models.BooleanField()
    # True where the wiring counted it from a contact, and the equipment gave no value.
    derived = models.BooleanField(db_default=False)

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "time"], name="counter_use_by_time"),
            models.Index(
                fields=["site", "element", "counter", "time"], name="counter_use_by_counter"
            ),
        ]
