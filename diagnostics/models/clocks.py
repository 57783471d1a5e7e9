"""What the arrival of a live source's events showed of its clock."""

from django.db import models

from history.models import Derived


class ClockSample(Derived):
    """How far a source's own times were ahead of their arrival, within some ten minutes."""

    pk = models.CompositePrimaryKey("site", "source", "slot", "basis")
    source = models.TextField()
    slot = models.DateTimeField()
    # "heartbeats" or "requests".
    basis = models.TextField()
    # Of the one that was least held up on its way, and of the one that was most.
    greatest_s = models.FloatField()
    least_s = models.FloatField()
    first_at = models.DateTimeField()
    last_at = models.DateTimeField()
    position = models.BigIntegerField()
