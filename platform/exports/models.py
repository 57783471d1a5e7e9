from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse

from journal import times

FOLDER = "exports"


class ExportJob(models.Model):
    """An export in progress or ready to download, deleted after a day.

    Its lasting record is an event.
    """

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        COPYING = "copying"
        DONE = "done"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid4)
    # None for a job of the API.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")
    actor = models.TextField()
    site_codes = models.JSONField()
    query = models.TextField()
    format = models.TextField()
    semicolons = models.BooleanField(default=False)
    language = models.TextField()
    created_at = models.DateTimeField(default=times.now)

    state = models.TextField(choices=State.choices, default=State.QUEUED)
    attempts = models.IntegerField(default=0)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(null=True)
    error = models.TextField(blank=True)
    # What the user must know of a finished file, such as that the journal is damaged.
    warnings = models.JSONField(default=list)
    key_fingerprint = models.TextField(blank=True)

    file_name = models.TextField(blank=True)
    size = models.BigIntegerField(default=0)
    sha256 = models.TextField(blank=True)

    drive = models.TextField(blank=True)
    drive_file = models.TextField(blank=True)
    drive_error = models.TextField(blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.file_name or str(self.id)

    def get_absolute_url(self) -> str:
        return reverse("export:job", args=[self.id])

    @property
    def finished(self) -> bool:
        return self.state in (self.State.DONE, self.State.FAILED)

    @property
    def stored_name(self) -> str:
        """The name of its file in the file store."""
        return f"{FOLDER}/{self.id}"
