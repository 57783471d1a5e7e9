from django.contrib.postgres.indexes import GinIndex
from django.db import models

from journal.models import Site


class EventText(models.Model):
    """Derived: one thing that a site's events say, however often. `wording` finds those events."""

    pk = models.CompositePrimaryKey("site", "wording")
    site = models.ForeignKey(Site, models.CASCADE, db_index=False, related_name="+")
    wording = models.BigIntegerField()
    # Its events lie between these two, which may be well before the first and after the last.
    first_time = models.DateTimeField()
    last_time = models.DateTimeField()
    type = models.TextField()
    element = models.TextField(null=True)
    actor = models.TextField(null=True)
    code = models.TextField(null=True)
    severity = models.TextField(null=True)
    words = models.TextField()

    class Meta:
        db_table = "search_saying"
        default_permissions = ()
        indexes = [
            GinIndex(fields=["words"], opclasses=["gin_trgm_ops"], name="saying_by_words"),
            models.Index(fields=["element", "site"], name="saying_by_element"),
            # Without the code itself, which may be too long for an index.
            models.Index(
                fields=["site"], name="saying_with_code", condition=models.Q(code__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return self.words


class HourCount(models.Model):
    """Derived: an hour's events, background ones aside, so that a histogram of years is quick."""

    pk = models.CompositePrimaryKey("site", "hour")
    site = models.ForeignKey(Site, models.CASCADE, db_index=False, related_name="+")
    hour = models.DateTimeField()
    events = models.BigIntegerField()
    faults = models.BigIntegerField()

    class Meta:
        db_table = "search_tally"
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.hour}: {self.events}"
