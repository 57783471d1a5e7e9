"""How far the safety monitor has got. This depends on how events arrived; its findings do not."""

from django.db import models

from history.models import Derived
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
    """The audit as it stood after all events up to `time`, of which there were about `count`.

    A late event or a correction sends the audit back to one of these.
    """

    time = models.DateTimeField()
    count = models.BigIntegerField()
    lasting = models.BooleanField()
    state = models.BinaryField()
    # Whether the events since the snapshot before it have changed.
    outdated = models.BooleanField(db_default=False)

    class Meta(Derived.Meta):
        db_table = "safety_waypoint"
        indexes = [
            models.Index(fields=["site", "time", "count"], name="waypoint_by_time"),
            models.Index(
                fields=["site", "time"], name="waypoint_outdated", condition=models.Q(outdated=True)
            ),
        ]

    def __str__(self) -> str:
        return str(self.time)
