"""The queue of work that projectors put off."""

from django.db import models

from history.models import Derived


class PendingWork(Derived):
    """Work that waits until the site has caught up, so that a long import pays for it once."""

    pk = models.CompositePrimaryKey("site", "work", "key")
    work = models.TextField()
    key = models.BinaryField()
    first = models.DateTimeField()
    last = models.DateTimeField()

    class Meta(Derived.Meta):
        db_table = "diagnostics_stale"
