"""The base of all derived tables, and the queue of work that projectors put off."""

from django.db import models

from journal.models import Site


class Derived(models.Model):
    """A row that `lineside rebuild` makes again. An empty element name means the whole site."""

    # No constraint: a site with events cannot be deleted, and the check would cost every row.
    site = models.ForeignKey(
        Site, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )

    class Meta:
        abstract = True
        default_permissions = ()


class PendingWork(Derived):
    """Work that waits until the site has caught up, so that a long import pays for it once."""

    pk = models.CompositePrimaryKey("site", "work", "key")
    work = models.TextField()
    key = models.BinaryField()
    first = models.DateTimeField()
    last = models.DateTimeField()

    class Meta(Derived.Meta):
        db_table = "diagnostics_stale"
