"""Maintenance windows."""

from datetime import datetime
from typing import Self

from django.db import models

from history.models import Derived


class WindowQuerySet(models.QuerySet["Window"]):
    def overlapping(self, start: datetime, end: datetime) -> Self:
        return self.filter(start__lt=end, end__gt=start).filter(end__gt=models.F("start"))


class Window(Derived):
    """Planned maintenance. Cancelling it moves its end forward, at most to its start."""

    pk = models.CompositePrimaryKey("site", "id")
    id = models.TextField()
    element = models.TextField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    planned_end = models.DateTimeField()
    note = models.TextField()
    actor = models.TextField()
    position = models.BigIntegerField()

    objects = WindowQuerySet.as_manager()

    class Meta(Derived.Meta):
        indexes = [models.Index(fields=["site", "end"], name="window_by_end")]

    @property
    def cancelled(self) -> bool:
        return self.start == self.end < self.planned_end
