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
