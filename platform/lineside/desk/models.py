from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from journal.models import Grant, Role, Site


class SavedSearch(models.Model):
    """A person's own name for a query string of the search page."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, db_index=False, related_name="+"
    )
    name = models.CharField(max_length=80)
    query = models.TextField()

    class Meta:
        default_permissions = ()
        ordering = ["name"]
        constraints = [models.UniqueConstraint("user", "name", name="saved_search_by_name")]

    def __str__(self) -> str:
        return self.name


class Submission(models.Model):
    """A form that was acted on in the last minutes, with the answer that a repeat of it gets."""

    key = models.CharField(primary_key=True, max_length=64)
    time = models.DateTimeField()
    location = models.TextField()
    # Pairs of level and text.
    messages = models.JSONField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key


class GroupRole(models.Model):
    """A role that the members of one of the sign-on provider's groups hold."""

    group = models.CharField(
        _("group"), max_length=255, help_text=_("Exactly as the provider names it.")
    )
    role = models.CharField(_("role"), max_length=20, choices=Role.choices)
    site = models.ForeignKey(
        Site, models.CASCADE, null=True, blank=True, related_name="+", verbose_name=_("site")
    )

    class Meta:
        ordering = ["group", "role"]
        verbose_name = _("role of a group")
        verbose_name_plural = _("roles of groups")
        constraints = [
            models.UniqueConstraint(
                fields=["group", "role", "site"], name="group_role_once", nulls_distinct=False
            )
        ]

    def __str__(self) -> str:
        return self.group


class ProviderIdentity(models.Model):
    """Who an account's owner is at the sign-on provider."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="identity"
    )
    # Both are null from an account's handing over until its owner first signs on.
    issuer = models.TextField(null=True)
    subject = models.TextField(null=True)
    # As of the last sign-on.
    groups = models.JSONField(default=list)
    # Those that came from the groups, and go with them. The others were given by hand.
    grants = models.ManyToManyField(Grant, related_name="+")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint("issuer", "subject", name="identity_once")]

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"
