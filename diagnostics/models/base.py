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
