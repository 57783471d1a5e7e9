from django.db import models

from journal.models import Site


class WiringDraft(models.Model):
    """The changes made on a site's wiring page that nobody has recorded yet, as JSON."""

    site = models.OneToOneField(Site, models.CASCADE, related_name="+")
    changes = models.TextField(default="{}")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.site)
