"""States packed by the day, so that a year of them can be read at once."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from history.models import Derived


class TraceDay(Derived):
    """All that was reported of one element's state on one UTC day, repeats included."""

    pk = models.CompositePrimaryKey("site", "element", "kind", "day")
    element = models.TextField()
    # The first part of the events' type, such as "contact" or "point".
    kind = models.TextField()
    # Days since 1970.
    day = models.IntegerField()
    # For each report in order: its millisecond of the day, and its place in the two lists below.
    times = models.BinaryField()
    codes = models.BinaryField()
    states = ArrayField(models.TextField())
    sources = ArrayField(models.TextField())
