"""What inference and the safety monitor suspect, and how far the pass has got."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from diagnostics.models.passes import Backlog, Snapshot
from history.models import Derived


class Doubt(models.TextChoices):
    """Why a suspicion cannot be judged."""

    CLOCKS = "clocks", _("the loggers' clocks are not known to agree")
    SILENCE = "silence", _("a logger was silent")
    RESTART = "restart", _("a logger restarted")


class Suspicion(Derived):
    """What a check has found. It becomes a finding unless it is in doubt, or known already."""

    pk = models.CompositePrimaryKey("site", "raised_at", "origin", "element", "code", "ref")
    origin = models.TextField()
    element = models.TextField()
    code = models.TextField()
    ref = models.TextField(default="")
    raised_at = models.DateTimeField()
    # Null while it stands. One of an instant ends when it begins.
    cleared_at = models.DateTimeField(null=True)
    # The time of the event with which it became final, or LATEST if none has made it so.
    settled_at = models.DateTimeField()
    position = models.BigIntegerField()
    text = models.TextField(default="")
    details = models.JSONField()
    # The sources on whose timing it rests.
    sources = ArrayField(models.TextField())
    doubt = models.TextField(choices=Doubt.choices, default="")

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "settled_at"], name="suspicion_by_settling"),
            models.Index(fields=["site", "cleared_at"], name="suspicion_by_end"),
        ]


class InferenceBacklog(Backlog):
    pass


class InferenceSnapshot(Snapshot):
    class Meta(Snapshot.Meta):
        indexes = [
            models.Index(fields=["site", "time"], name="inference_snapshot_by_time"),
            models.Index(
                fields=["site", "time"],
                name="inference_snapshot_outdated",
                condition=models.Q(outdated=True),
            ),
        ]
