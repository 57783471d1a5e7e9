"""Sources, their silences, and the hours that late events changed."""

from django.db import models

from history.models import Derived


class Source(Derived):
    """A sender of events, with when it was heard and when its next heartbeat is due."""

    pk = models.CompositePrimaryKey("site", "name")
    name = models.TextField()
    first_at = models.DateTimeField()
    last_at = models.DateTimeField()
    last_position = models.BigIntegerField()
    longest_interval_s = models.FloatField(default=0)
    # These four are null for a source without heartbeats.
    first_heartbeat_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    interval_s = models.FloatField(null=True)
    silent_at = models.DateTimeField(null=True)
    # Whether the silence since `last_at` has been raised as an alarm.
    alarmed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class LiveSource(Derived):
    """A source that sends heartbeats as it goes. Its silence is judged by when its events come."""

    pk = models.CompositePrimaryKey("site", "name")
    name = models.TextField()
    # When it became live, and with which event.
    since = models.DateTimeField()
    first_position = models.BigIntegerField()
    heard_at = models.DateTimeField()
    # Of the last event that arrived.
    position = models.BigIntegerField()
    interval_s = models.FloatField()
    silent_at = models.DateTimeField()
    alarmed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class Silence(Derived):
    """The gap between two events of a source, where it is longer than three heartbeats."""

    pk = models.CompositePrimaryKey("site", "source", "start")
    source = models.TextField()
    start = models.DateTimeField()
    # Three intervals after the start: from here on the gap is known to be a silence.
    noticed_at = models.DateTimeField()
    end = models.DateTimeField()
    # Of the last event before it.
    position = models.BigIntegerField()


class ElementSource(Derived):
    """A source that reports an element's states, faults or measurements."""

    pk = models.CompositePrimaryKey("site", "element", "source")
    element = models.TextField()
    source = models.TextField()


class ChangedHour(Derived):
    """The last event that could change figures from some instant of this hour onward."""

    pk = models.CompositePrimaryKey("site", "hour")
    hour = models.DateTimeField()
    position = models.BigIntegerField()

    class Meta(Derived.Meta):
        db_table = "diagnostics_change"
        indexes = [models.Index(fields=["site", "position"], name="change_by_position")]
