"""How far the safety monitor has got. This depends on how events arrived; its findings do not."""

from django.db import models

from diagnostics.models.base import Derived
from journal.models import Site


class UnjudgedSpan(models.Model):
    """The span of event times that is yet to be judged."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    first = models.DateTimeField()
    last = models.DateTimeField()

    class Meta:
        db_table = "safety_backlog"
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


class AuditSnapshot(Derived):
    """The audit as it stood after `count` events. A late event sends it back to one of these."""

    time = models.DateTimeField()
    count = models.BigIntegerField()
    lasting = models.BooleanField()
    state = models.BinaryField()

    class Meta(Derived.Meta):
        db_table = "safety_waypoint"
        indexes = [models.Index(fields=["site", "time", "count"], name="waypoint_by_time")]

    def __str__(self) -> str:
        return str(self.time)
