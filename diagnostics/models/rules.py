"""The staff's own rules, and the breaks in the record across which they judge nothing."""

from django.db import models

from history.models import Derived


class RuleVersion(Derived):
    """One saving or withdrawal of a rule."""

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    time = models.DateTimeField()
    event_id = models.TextField()
    actor = models.TextField()
    name = models.TextField()
    # From when it applies. Null for all time.
    since = models.DateTimeField(null=True)
    # A diagnostics.rules.definition.Rule. Null for a withdrawal.
    rule = models.JSONField(null=True)
    reason = models.TextField()


class LoggerBreak(Derived):
    """A time in which a source may have missed changes. Kept only for sites with rules."""

    pk = models.CompositePrimaryKey("site", "resumed_at", "source")
    source = models.TextField()
    # Its last event before, its first after, and when it had caught up.
    start = models.DateTimeField()
    resumed_at = models.DateTimeField()
    end = models.DateTimeField()
    # Whether it then sent every state again.
    resent = models.BooleanField()
