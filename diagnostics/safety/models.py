"""How far the safety monitor has got. This depends on how events arrived; its findings do not."""

from django.db import models

from diagnostics.models.passes import Backlog, Snapshot


class UnjudgedSpan(Backlog):
    class Meta(Backlog.Meta):
        db_table = "safety_backlog"


class AuditSnapshot(Snapshot):
    class Meta(Snapshot.Meta):
        db_table = "safety_waypoint"
        indexes = [
            models.Index(fields=["site", "time", "count"], name="waypoint_by_time"),
            models.Index(
                fields=["site", "time"], name="waypoint_outdated", condition=models.Q(outdated=True)
            ),
        ]
