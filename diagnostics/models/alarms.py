"""Alarms, and what people did about them."""

from datetime import datetime
from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from diagnostics.guidance import advice_for
from diagnostics.models.occurrences import Origin, Severity, is_safety_finding
from diagnostics.wording import describe, element_label, title_of
from history.models import Derived
from journal.times import format_instant

_REPEAT_OFFENCES = 3


class AlarmState(models.TextChoices):
    UNACKNOWLEDGED = "unacknowledged", pgettext_lazy("alarm", "unacknowledged")
    ACKNOWLEDGED = "acknowledged", pgettext_lazy("alarm", "acknowledged")
    RETURNED = "returned", pgettext_lazy("alarm", "returned, unacknowledged")
    SHELVED = "shelved", pgettext_lazy("alarm", "shelved")
    SUPPRESSED = "suppressed", pgettext_lazy("alarm", "suppressed by maintenance")
    CLOSED = "closed", pgettext_lazy("alarm", "closed")


class Alarm(Derived):
    """A run of occurrences of one topic. Its state depends on the time, so queries work it out."""

    pk = models.CompositePrimaryKey("site", "id")
    id = models.TextField()
    topic = models.BinaryField()
    origin = models.TextField(choices=Origin.choices)
    element = models.TextField()
    code = models.TextField()
    # The worst of its occurrences, and the same as a number to sort by.
    severity = models.TextField(choices=Severity.choices)
    priority = models.SmallIntegerField()
    count = models.IntegerField()
    chattering = models.BooleanField()
    # How many of its occurrences lasted. A late one raises this, whatever its time.
    lasting = models.IntegerField(db_default=0)
    # When time alone will change it: an occurrence will have lasted, or one dated ahead begins.
    due_at = models.DateTimeField(null=True)

    raised_at = models.DateTimeField()
    last_raised_at = models.DateTimeField()
    # When it last asked for attention, and the occurrence and the event that made it do so.
    annunciated_at = models.DateTimeField()
    ref = models.TextField()
    text = models.TextField()
    details = models.JSONField(null=True)
    position = models.BigIntegerField()
    # The event behind its last occurrence.
    last_position = models.BigIntegerField(db_default=0)
    # Null while anything is open. A chattering alarm returns a settling time after its last clear.
    cleared_at = models.DateTimeField(null=True)
    returned_at = models.DateTimeField(null=True)

    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.TextField()
    # An acknowledgement of its common cause. It stands in above until the alarm outlasts that.
    covered_at = models.DateTimeField(null=True)
    covered_by = models.TextField(db_default="")
    shelved_until = models.DateTimeField(null=True)
    cause = models.TextField()

    # It came and went within maintenance, so nobody has to acknowledge it.
    excused = models.BooleanField(db_default=False)
    # The id of the alarm of its common cause.
    group = models.TextField(db_default="")
    # When that cause ended, if this alarm went on.
    outlasted_at = models.DateTimeField(null=True)

    if TYPE_CHECKING:
        # Added by diagnostics.alarms.queries.alarms_at.
        state: str
        active: bool
        kind: str | None
        # Added by `with_repeats`, beside it.
        repeats: int

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["topic", "raised_at"], name="alarm_by_topic"),
            models.Index(fields=["site", "raised_at"], name="alarm_by_start"),
            models.Index(fields=["site", "returned_at"], name="alarm_by_return"),
            models.Index(
                fields=["site", "annunciated_at"],
                name="alarm_unacknowledged",
                condition=Q(acknowledged_at=None, excused=False),
            ),
            models.Index(fields=["site", "group"], name="alarm_by_group", condition=~Q(group="")),
            models.Index(
                fields=["site", "due_at"], name="alarm_due", condition=Q(due_at__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        label = element_label(self.element, getattr(self, "kind", None), self.code)
        return f"{label}: {self.title}" if label else self.title

    def get_absolute_url(self) -> str:
        return reverse("diagnostics:alarm", args=[self.site.code, self.id])

    @property
    def title(self) -> str:
        return title_of(self.code, self.details)

    @property
    def description(self) -> str:
        return describe(self.code, self.ref, self.text, self.details, self.site.zone)

    @property
    def advice(self) -> str:
        return advice_for(self.code, self.details)

    @property
    def ticket(self) -> str:
        """The alarm as a page showed it, so that nobody acknowledges what they did not see."""
        sounded = f"{format_instant(self.annunciated_at)}/{self.lasting}"
        return f"{self.site.code} {self.id} {self.severity} {sounded}"

    @property
    def can_be_shelved(self) -> bool:
        return self.severity != Severity.CRITICAL and not is_safety_finding(self.origin, self.code)

    @property
    def awaits_acknowledgement(self) -> bool:
        return self.acknowledged_at is None and not self.excused

    @property
    def duration_s(self) -> float | None:
        return (self.cleared_at - self.raised_at).total_seconds() if self.cleared_at else None

    @property
    def is_repeat_offender(self) -> bool:
        return self.repeats >= _REPEAT_OFFENCES

    @property
    def state_label(self) -> str:
        return str(AlarmState(self.state).label)

    def is_active(self, now: datetime) -> bool:
        return self.returned_at is None or self.returned_at > now


class ActionKind(models.TextChoices):
    ACKNOWLEDGED = "alarm.acknowledged", _("Acknowledged")
    SHELVED = "alarm.shelved", _("Shelved")
    UNSHELVED = "alarm.unshelved", _("Unshelved")
    NOTED = "alarm.noted", _("Note")
    CLOSED = "alarm.closed", _("Closed")
    # Closes it, and takes its inferred faults out of the figures.
    DISMISSED = "alarm.dismissed", _("Dismissed")


class Action(Derived):
    """What a person did about an alarm.

    It is tied to an occurrence's time, not to the alarm's id, which moves when late events
    lengthen or join alarms. `seen_at` and `severity` say how much of the alarm the person saw.
    """

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    # The alarm's id as the person saw it. The topic and the times follow corrections.
    alarm_id = models.TextField(db_default="")
    topic = models.BinaryField()
    kind = models.TextField(choices=ActionKind.choices, db_column="deed")
    time = models.DateTimeField()
    event_id = models.TextField()
    actor = models.TextField()
    raised_at = models.DateTimeField()
    seen_at = models.DateTimeField()
    severity = models.TextField(choices=Severity.choices)
    # The alarm's `lasting` as the person saw it. The first release did not record it.
    lasting = models.IntegerField(null=True)
    # The alarm was acknowledged only as an effect of its common cause.
    with_cause = models.BooleanField(db_default=False)
    until = models.DateTimeField(null=True)
    cause = models.TextField()
    note = models.TextField()

    class Meta(Derived.Meta):
        indexes = [models.Index(fields=["topic", "raised_at"], name="action_by_topic")]
