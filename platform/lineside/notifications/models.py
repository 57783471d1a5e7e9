"""Subscriptions and their deliveries. Neither is derived, so a rebuild leaves both alone."""

import secrets
from base64 import b64encode
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, validate_email
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from diagnostics.models import Severity
from journal.models import Site

SECRET_PREFIX = "whsec_"


def new_secret() -> str:
    return SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()


def languages() -> list[tuple[str, str]]:
    return list(settings.LANGUAGES)


def _is_webhook(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def validate_address(address: str) -> None:
    from httpx import URL, InvalidURL  # It is slow to load, and every command loads the models.

    try:
        if not _is_webhook(address):
            validate_email(address)
        elif not URL(address).host or not 0 <= (URL(address).port or 0) < 65_536:
            raise InvalidURL(address)
    except (ValidationError, InvalidURL, UnicodeError):
        raise ValidationError(
            _("Give one e-mail address, or a URL that starts with http:// or https://.")
        ) from None


class Subscription(models.Model):
    name = models.CharField(_("name"), max_length=100)
    address = models.CharField(
        _("address"),
        max_length=1000,
        validators=[validate_address],
        help_text=_("An e-mail address, or the URL of a webhook."),
    )
    site = models.ForeignKey(
        Site,
        models.CASCADE,
        null=True,
        blank=True,
        verbose_name=_("site"),
        help_text=_("Leave empty for all sites."),
    )
    severity = models.CharField(
        _("alarms"),
        max_length=20,
        choices=Severity.choices,
        default=Severity.FAULT,
        blank=True,
        help_text=_("Of this severity or worse. Leave empty for none."),
    )
    delay_min = models.PositiveIntegerField(
        _("escalate after (minutes)"),
        default=0,
        validators=[MaxValueValidator(7 * 24 * 60)],
        help_text=_("0 tells at once. Otherwise only if nobody has acknowledged by then."),
    )
    reports = models.BooleanField(_("nightly and monthly reports"), default=False)
    reminders = models.BooleanField(
        _("reminders of tests and jobs"),
        default=False,
        db_default=False,
        help_text=_("One message each morning while something is due within a week."),
    )
    # Monday is 0. None means every day.
    on_call_days = ArrayField(models.SmallIntegerField(), default=list, db_default=[], blank=True)
    on_call_from = models.TimeField(null=True, blank=True)
    on_call_to = models.TimeField(null=True, blank=True)
    language = models.CharField(_("language"), max_length=10, choices=languages, default="en")
    active = models.BooleanField(_("active"), default=True)
    secret = models.CharField(
        _("signing secret"), max_length=60, default=new_secret, editable=False
    )
    # Nothing that happened before this is sent.
    since = models.DateTimeField(default=timezone.now, editable=False)
    # Set while an alarm says that messages do not get through.
    problem = models.TextField(_("problem"), editable=False, blank=True)

    class Meta:
        ordering = ["name"]
        verbose_name = _("notification")
        verbose_name_plural = _("notifications")

    def __str__(self) -> str:
        return self.name

    @property
    def is_webhook(self) -> bool:
        return _is_webhook(self.address)

    def is_on_call(self, local: datetime) -> bool:
        """Whether a site's time is within its hours. A night belongs to its evening's day."""
        start, end, day = self.on_call_from, self.on_call_to, local.date()
        if start is not None and end is not None:
            if end <= start and local.time() < end:
                day -= timedelta(days=1)
            elif local.time() < start or start < end <= local.time():
                return False
        return not self.on_call_days or day.weekday() in self.on_call_days

    def clean(self) -> None:
        if (self.on_call_from is None) != (self.on_call_to is None):
            raise ValidationError(_("Give both ends of the on-call hours, or neither."))
        if not (self.severity or self.reports or self.reminders):
            raise ValidationError(_("Choose alarms, reports or both."))
        if self.active and self.address and not self.is_webhook and not settings.LINESIDE_SMTP_URL:
            raise ValidationError(_("No mail server is set: set LINESIDE_SMTP_URL and restart."))


class Delivery(models.Model):
    """One message for one subscriber. The row stays after sending, so that it is sent once."""

    # Follows from what the message is about, so two workers that queue it make one row.
    id = models.UUIDField(primary_key=True)
    subscription = models.ForeignKey(Subscription, models.CASCADE, related_name="deliveries")
    site = models.ForeignKey(Site, models.CASCADE, related_name="+")
    queued_at = models.DateTimeField()
    subject = models.TextField()
    text = models.TextField()
    payload = models.TextField()

    report_position = models.BigIntegerField(null=True)
    # How much of which alarm it told, in the terms of diagnostics.models.Action.
    topic = models.BinaryField(null=True)
    raised_at = models.DateTimeField(null=True)
    seen_at = models.DateTimeField(null=True)
    priority = models.SmallIntegerField(null=True)
    # The event that made it sound, which no correction changes.
    position = models.BigIntegerField(null=True)
    # How often it had sounded again with no new raise. Null in those of the first release.
    soundings = models.IntegerField(null=True)
    # Whether it went as one line of a digest.
    in_digest = models.BooleanField(db_default=False)

    attempts = models.IntegerField(default=0)
    # Null once it is sent or given up.
    due_at = models.DateTimeField(null=True)
    sent_at = models.DateTimeField(null=True)
    error = models.TextField()

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["topic", "raised_at"], name="delivery_by_alarm"),
            models.Index(fields=["site", "position"], name="delivery_by_event"),
            models.Index(fields=["subscription", "sent_at"], name="delivery_by_sending"),
            models.Index(fields=["due_at"], name="delivery_due", condition=Q(due_at__isnull=False)),
        ]

    def __str__(self) -> str:
        return self.subject
