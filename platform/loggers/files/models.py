from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from journal import times
from journal.models import Site


class SavedProfile(models.Model):
    """How to read one kind of log, as the YAML that a profile file would hold."""

    name = models.CharField(_("name"), max_length=100)
    # A code, since a profile can be saved before the import that creates its site.
    site_code = models.CharField(
        _("site"),
        max_length=64,
        blank=True,
        default="",
        db_default="",
        help_text=_("A site's code. Leave it empty to offer the profile on every site."),
    )
    text = models.TextField(_("profile"))

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["site_code", "name"], name="profile_name_in_site")
        ]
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
    def stored_name(self) -> str:
        """Its name in the file store."""
        return f"uploads/{self.id.hex}"


class WatchedFolder(models.Model):
    """A folder on the server whose files are imported as they come."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="+", verbose_name=_("site"))
    path = models.CharField(
        _("folder"), max_length=1_000, help_text=_("Its full path on the server.")
    )
    names = models.CharField(
        _("file names"), max_length=200, default="*", help_text=_("Such as *.csv")
    )
    profile = models.CharField(
        _("profile"),
        max_length=100,
        blank=True,
        help_text=_("Import one file by hand first, and save its settings as a profile."),
    )
    due_h = models.PositiveSmallIntegerField(
        _("hours without a file before an alarm"), default=26, help_text=_("0 for no such alarm.")
    )
    # When a file last came. Until the first, when watching began.
    heard_at = models.DateTimeField(_("last file"), default=times.now, editable=False)
    looked_at = models.DateTimeField(null=True, editable=False)
    # The texts of its alarms that stand, by their codes.
    problems = models.JSONField(default=dict, editable=False)

    class Meta:
        ordering = ["path"]
        verbose_name = _("watched folder")
        verbose_name_plural = _("watched folders")

    def __str__(self) -> str:
        return self.path


class WatchedFile(models.Model):
    """A file of a watched folder that has been tried."""

    folder = models.ForeignKey(WatchedFolder, models.CASCADE, related_name="files")
    name = models.TextField()
    # Its size and time of change.
    version = models.TextField()
    # Why it was refused, and a digest of the profile that was tried.
    error = models.TextField(blank=True)
    profile_digest = models.TextField(blank=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["folder", "name"], name="file_in_folder")]

    def __str__(self) -> str:
        return self.name
