from django.db import models

from diagnostics.models.base import Derived


class Stale(Derived):
    """Work that waits until the site has caught up, so that a long import pays for it once."""

    pk = models.CompositePrimaryKey("site", "work", "key")
    work = models.TextField()
    key = models.BinaryField()
    first = models.DateTimeField()
    last = models.DateTimeField()
