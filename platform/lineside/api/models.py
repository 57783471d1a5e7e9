from hashlib import sha256
from secrets import token_urlsafe

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from journal import reserved
from journal.models import SYSTEM_SITE, Site
from journal.validation import MAX_NAME_LENGTH


def digest_of(secret: str) -> str:
    # A secret is 256 random bits, which a slow hash would make no harder to guess.
    return sha256(secret.encode()).hexdigest()


class Token(models.Model):
    """An API token, which reads one site.

    With a source it also appends; with a person it acts in their name.
    """

    name = models.CharField(_("name"), max_length=100)
    site = models.ForeignKey(
        Site,
        models.CASCADE,
        related_name="+",
        verbose_name=_("site"),
        limit_choices_to=~models.Q(code=SYSTEM_SITE),
    )
    source = models.CharField(
        _("source"),
        max_length=MAX_NAME_LENGTH,
        blank=True,
        help_text=_("For a device: the one source whose events it may send."),
    )
    append_only = models.BooleanField(
        _("may only send"), default=False, help_text=_("The device can read nothing back.")
    )
    may_plan = models.BooleanField(
        _("may plan maintenance"),
        default=False,
        help_text=_("For a planning system. Time inside a window is not counted as down time."),
    )
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("person"),
        help_text=_("For a person's scripts: it acts in their name, with their role on the site."),
    )
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    revoked_at = models.DateTimeField(_("revoked"), null=True, editable=False)
    # Whether a fault is open for the sender's clock, so that only a change is journalled.
    clock_is_off = models.BooleanField(default=False, editable=False)
    # The last measurement of that clock that was journalled, for the same reason.
    clock_ahead_s = models.FloatField(default=0, db_default=0, editable=False)
    clock_measured_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["site", "name", "-created_at"]
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.source in reserved.SOURCES:
            raise ValidationError({"source": _("This source is Lineside's own: choose another.")})
        if self.source and self.user_id:
            raise ValidationError({"user": _("A token is a device's or a person's, not both.")})
        if self.append_only and not self.source:
            raise ValidationError({"source": _("A token that only sends needs a source.")})
        if self.may_plan and not self.source:
            raise ValidationError({"source": _("A token that plans maintenance needs a source.")})
        if Token.objects.filter(name=self.name, revoked_at=None).exclude(pk=self.pk).exists():
            raise ValidationError({"name": _("A token of this name is in use.")})

    def renew_secret(self) -> str:
        secret = f"lineside_{token_urlsafe(32)}"
        self.digest = digest_of(secret)
        return secret
