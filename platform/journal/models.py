from datetime import datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from journal.events import BACKGROUND_TYPES
from journal.expressions import IdKey, Wording
from journal.validation import STATES

# Logins and changes of rights belong to no railway site, so they have a stream of their own.
SYSTEM_SITE = "_system"


def validate_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValidationError(
            _("%(name)r is not a time zone: use a name such as Europe/Belgrade"),
            params={"name": name},
        ) from None


class SiteQuerySet(models.QuerySet["Site"]):
    def railway(self) -> "SiteQuerySet":
        return self.exclude(code=SYSTEM_SITE)

    def in_service(self) -> "SiteQuerySet":
        return self.filter(retired_at=None)


class Site(models.Model):
    """One ordered stream of events. The code is hashed into each of them, so it never changes."""

    id = models.AutoField(primary_key=True)
    code = models.CharField(
        _("code"),
        max_length=64,
        unique=True,
        validators=[
            RegexValidator(
                r"\A[^\W_][\w.-]*\Z",
                _("Use letters, digits, - _ and dots, starting with a letter or digit."),
            )
        ],
    )
    name = models.CharField(_("name"), max_length=200)
    timezone = models.CharField(_("time zone"), max_length=64, validators=[validate_timezone])
    simulated = models.BooleanField(_("simulated"), default=False)
    # Set by `journal.retirement`, together with an event.
    retired_at = models.DateTimeField(null=True, editable=False)

    objects = SiteQuerySet.as_manager()

    class Meta:
        ordering = ["code"]
        verbose_name = _("site")
        verbose_name_plural = _("sites")

    def __str__(self) -> str:
        return f"{self.name} ({_('Simulated')})" if self.simulated else self.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def expecting_until(self, now: datetime) -> datetime:
        """The time up to which events can be missed: none is expected of a retired site."""
        return min(now, self.retired_at or now)


class Head(models.Model):
    """The end of a site's chain. Its row lock is what puts appends in order."""

    site = models.OneToOneField(Site, models.PROTECT, primary_key=True, related_name="+")
    position = models.BigIntegerField()
    hash = models.BinaryField()
    # The latest correction, so that nobody has to search for one on the busy path.
    correction_position = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.position} {bytes(self.hash).hex()}"


class Event(models.Model):
    """A link of the chain. `journal.append` alone writes it, and the database refuses changes.

    Everything but the chain's own work reads events through `history.events`.
    """

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    time = models.DateTimeField()
    recorded_at = models.DateTimeField()
    seq = models.BigIntegerField(null=True)
    # Head already protects the site; a constraint here would cost a lookup for every row.
    site = models.ForeignKey(
        Site, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    source = models.TextField(db_collation="C")
    id = models.TextField(db_collation="C")
    type = models.TextField()
    element = models.TextField(null=True)
    actor = models.TextField(null=True)
    cause = models.TextField(null=True, db_collation="C")
    # Text, because jsonb would rewrite the numbers and key order that the hash covers.
    data_json = models.TextField(db_column="data")
    hash = models.BinaryField()

    class Meta:
        default_permissions = ()
        # None ends in the position: equal keys then share one entry, and ties are sorted as read.
        indexes = [
            # Not unique: ids share keys, and a withdrawn id may be used again.
            models.Index(IdKey("site", "source", "id"), name="event_by_id"),
            models.Index(fields=["site", "time"], name="event_by_time"),
            models.Index(
                fields=["site", "element", "time"],
                name="event_by_state",
                condition=models.Q(type__endswith=".changed"),
            ),
            models.Index(
                fields=["site", "type", "time"],
                name="event_by_rare_type",
                condition=~models.Q(type__in=[*STATES, *BACKGROUND_TYPES]),
            ),
            models.Index(Wording(), "time", name="event_by_wording"),
        ]

    def __str__(self) -> str:
        return f"{self.position} {self.type}"

    @cached_property
    def data(self) -> dict[str, Any]:
        return msgspec.json.decode(self.data_json, type=dict[str, Any])


class ArchiveFile(models.Model):
    """A range of a site's chain that is in a Parquet file. The ranges follow on from position 1."""

    pk = models.CompositePrimaryKey("site", "first")
    site = models.ForeignKey(Site, models.PROTECT, db_index=False, related_name="archive_files")
    first = models.BigIntegerField()
    last = models.BigIntegerField()
    previous_hash = models.BinaryField()
    last_hash = models.BinaryField()
    # Empty for the file store.
    folder = models.TextField(blank=True)
    sha256 = models.TextField()
    size = models.BigIntegerField()
    # Of the file that has the range's corrected and derived events, if there is one.
    derived_sha256 = models.TextField(default="")
    derived_size = models.BigIntegerField(default=0)
    # Events dated before this time were taken out of the database. None once they are back.
    before = models.DateTimeField(null=True)
    # How many are out, and the times between which they lie.
    removed = models.BigIntegerField(default=0)
    first_time = models.DateTimeField(null=True)
    last_time = models.DateTimeField(null=True)
    # Until then the events are wanted in the database: the workers bring them back.
    wanted_until = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


class Element(models.Model):
    """Derived: each name that a site's events have mentioned. Refer to elements by name."""

    site = models.ForeignKey(Site, models.CASCADE, db_index=False, related_name="elements")
    name = models.TextField()
    kind = models.TextField(blank=True)
    station = models.TextField(blank=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint("site", "name", name="element_by_name")]

    def __str__(self) -> str:
        return self.name


class Checkpoint(models.Model):
    """How far a site's derived tables have got. It commits together with them."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    position = models.BigIntegerField(default=0)
    # The projectors and their versions. When it changes, the site is derived afresh.
    basis = models.TextField(default="")
    # The latest correction that deriving has taken up, and what is left to do for it, as JSON.
    correction_position = models.BigIntegerField(default=0, db_default=0)
    pending = models.TextField(default="", db_default="")
    # Whether the history differs from the chain in more than withdrawals.
    overlaid = models.BooleanField(default=False, db_default=False)
    # Whether it does so in names or times, and not only in what the wiring derives.
    has_copies = models.BooleanField(default=False, db_default=False)

    def __str__(self) -> str:
        return str(self.position)


class ProjectionFailure(models.Model):
    """Derived: an event that a projector could not digest, and passed over."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="projection_failures")
    position = models.BigIntegerField()
    projector = models.TextField()
    error = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.projector} passed over event {self.position}: {self.error}"


class Role(models.TextChoices):
    VIEWER = "viewer", _("viewer")
    MAINTAINER = "maintainer", _("maintainer")
    SIGNALLER = "signaller", _("signaller")
    ADMINISTRATOR = "administrator", _("administrator")


class Grant(models.Model):
    """A person's role on one site or, without a site, on all of them."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="grants")
    role = models.CharField(_("role"), max_length=20, choices=Role.choices)
    site = models.ForeignKey(
        Site,
        models.CASCADE,
        null=True,
        blank=True,
        verbose_name=_("site"),
        help_text=_("Leave empty for all sites."),
    )

    class Meta:
        verbose_name = _("role")
        verbose_name_plural = _("roles")
        constraints = [
            models.UniqueConstraint(
                fields=["user", "role", "site"], name="grant_once", nulls_distinct=False
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_role_display()}: {self.site or _('all sites')}"
