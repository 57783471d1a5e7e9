"""How far a pass through a site's history has got. This depends on how events arrived."""

from django.db import models

from history.models import Derived
from journal.models import Site


class Backlog(models.Model):
    """The span of event times that is yet to be judged."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    first = models.DateTimeField()
    last = models.DateTimeField()

    class Meta:
        abstract = True
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


class Snapshot(Derived):
    """A pass as it stood after all events up to `time`, of which there were about `count`.

    A late event or a correction sends the pass back to one of these.
    """

    time = models.DateTimeField()
    count = models.BigIntegerField()
    lasting = models.BooleanField()
    state = models.BinaryField()
    # Whether the events since the snapshot before it have changed.
    outdated = models.BooleanField(db_default=False)

    class Meta(Derived.Meta):
        abstract = True

    def __str__(self) -> str:
        return str(self.time)
