from pathlib import Path
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


class SavedProfile(models.Model):
    """How to read one kind of log, as the YAML that a profile file would hold."""

    name = models.CharField(_("name"), max_length=100, unique=True)
    text = models.TextField(_("profile"))

    class Meta:
        ordering = ["name"]
        verbose_name = _("import profile")
        verbose_name_plural = _("import profiles")

    def __str__(self) -> str:
        return self.name


class Upload(models.Model):
    """A log on its way through the upload page. It is scratch work, and is gone after a day."""

    class State(models.TextChoices):
        DRAFT = "draft"
        WAITING = "waiting"
        RUNNING = "running"
        IMPORTED = "imported"

    id = models.UUIDField(primary_key=True, default=uuid4)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    name = models.TextField()
    # A code, since the site may not exist until the import creates it.
    site_code = models.TextField()
    state = models.TextField(choices=State.choices, default=State.DRAFT)
    touched_at = models.DateTimeField(auto_now=True)
    # ImportOptions and ImportSummary as JSON text, which keeps the order of a relay map.
    options = models.TextField()
    summary = models.TextField(blank=True)
    error = models.TextField(blank=True)
    percent = models.PositiveSmallIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.LINESIDE_HOME, "uploads", self.id.hex)
