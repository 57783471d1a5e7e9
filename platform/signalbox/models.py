"""Signallers' workplaces, and the runtime's working tables.

None of the latter is a record: each may be emptied while no runtime runs.
"""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from journal.models import Site


class Workplace(models.Model):
    """Where a signaller works: at one station of a site, or with no station at its centre (R3)."""

    site = models.ForeignKey(Site, models.CASCADE, db_index=False, related_name="+")
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", verbose_name=_("person")
    )
    station = models.CharField(_("workplace"), max_length=255, blank=True)

    class Meta:
        default_permissions = ()
        verbose_name = _("workplace")
        verbose_name_plural = _("workplaces")
        constraints = [
            models.UniqueConstraint(fields=["site", "user", "station"], name="workplace_once")
        ]

    def __str__(self) -> str:
        return f"{self.user}: {self.station or _('the centre')}"


class Lease(models.Model):
    """Which runtime may write the site. Taking it raises the epoch, which fences the last one."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    epoch = models.BigIntegerField(default=0)
    # Empty while nobody holds the lease.
    renewed_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"epoch {self.epoch}"


class Snapshot(models.Model):
    """The runtime's state at a position, so that a restart need not begin at the first input."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    position = models.BigIntegerField()
    content = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"at {self.position}"


class Request(models.Model):
    """A command on its way to the runtime. Its answer is the event whose id is `event_id`."""

    site = models.ForeignKey(Site, models.CASCADE, db_index=False, related_name="+")
    event_id = models.TextField(db_collation="C")
    verb = models.TextField()
    args = models.JSONField()
    actor = models.TextField()
    note = models.TextField()
    # A command that nobody took in time must not surprise the signaller later.
    expires_at = models.DateTimeField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint("site", "event_id", name="request_once")]

    def __str__(self) -> str:
        return " ".join([self.verb, *self.args])
