"""Occurrences of faults and findings, from which alarms and availability are made."""

from datetime import datetime
from typing import Self

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from history.models import Derived


class Origin(models.TextChoices):
    FAULT = "fault", _("reported fault")
    SAFETY = "safety", _("safety monitor")
    INFERRED = "inferred", _("inferred from states")
    CONDITION = "condition", _("condition monitoring")
    RULE = "rule", _("your own rule")
    SYSTEM = "system", _("self-monitoring")


class Severity(models.TextChoices):
    """The severities, from the most urgent to the least."""

    CRITICAL = "critical", _("critical")
    FAULT = "fault", _("fault")
    DISTURBANCE = "disturbance", _("disturbance")
    WARNING = "warning", _("warning")


PRIORITY = {severity: number for number, severity in enumerate(Severity.values, 1)}

# Faults that bring others with them. Where several could explain an alarm, the first does.
COMMON_CAUSES = ("power_cut", "mains_lost", "power_lost", "link_lost")

DRIFT, BEYOND_LIMIT, SHORT_WARNING = "drift", "beyond_limit", "warning_too_short"
SILENT = "source_silent"
PASSED_AT_STOP = "passed_at_stop"
# Of what is inferred from states: that which endangered a train, and that which is down time.
INFERRED_DANGERS = (PASSED_AT_STOP, "release_too_short")
INFERRED_FAULTS = (
    *("false_occupation", "signal_dark", "detection_lost", "trailed"),
    *("barrier_timeout", "closed_without_train"),
)
# No window hides or closes these. It fits occurrences and alarms alike.
SAFETY_FINDING = (
    Q(origin=Origin.SAFETY)
    | Q(origin=Origin.CONDITION, code=SHORT_WARNING)
    | Q(origin=Origin.INFERRED, code__in=INFERRED_DANGERS)
)


def is_safety_finding(origin: str, code: str) -> bool:
    if origin == Origin.INFERRED:
        return code in INFERRED_DANGERS
    return origin == Origin.SAFETY or (origin == Origin.CONDITION and code == SHORT_WARNING)


def is_equipment_fault(origin: str, code: str) -> bool:
    """Whether it is a state of the equipment, reported or inferred, which only that can end."""
    return origin == Origin.FAULT or (origin == Origin.INFERRED and code in INFERRED_FAULTS)


def is_wear(origin: str, code: str) -> bool:
    """Whether it is one of the signs of wear, which make one alarm together."""
    return origin == Origin.CONDITION and code in (DRIFT, BEYOND_LIMIT)


class FaultMark(Derived):
    """A raise or a clear, kept by its fault's key so that a late one can be paired again."""

    pk = models.CompositePrimaryKey("key", "time", "position")
    key = models.BinaryField()
    time = models.DateTimeField()
    position = models.BigIntegerField()
    seq = models.BigIntegerField(null=True)
    event_id = models.TextField()
    source = models.TextField()
    # Empty for a clear.
    severity = models.TextField()
    text = models.TextField()


class OccurrenceQuerySet(models.QuerySet["Occurrence"]):
    def overlapping(self, start: datetime, end: datetime) -> Self:
        return self.filter(Q(cleared_at=None) | Q(cleared_at__gte=start), raised_at__lt=end)

    def open_at(self, instant: datetime) -> Self:
        return self.filter(Q(cleared_at=None) | Q(cleared_at__gt=instant), raised_at__lte=instant)

    def safety_findings(self) -> Self:
        """What put people in danger: the safety monitor's findings, and too short warnings."""
        return self.filter(SAFETY_FINDING)


class Occurrence(Derived):
    """One unbroken stretch of something being wrong. Alarms are made of these."""

    pk = models.CompositePrimaryKey("key", "raised_at", "position")
    # Both come from diagnostics.keys.
    key = models.BinaryField()
    topic = models.BinaryField()
    origin = models.TextField(choices=Origin.choices)
    element = models.TextField()
    code = models.TextField()
    ref = models.TextField()
    severity = models.TextField(choices=Severity.choices)
    raised_at = models.DateTimeField()
    # When a reported or inferred fault took the function away; null while it is only a disturbance.
    down_from = models.DateTimeField(null=True)
    # After that, in turn: when it eased to a disturbance, and when it was a fault again.
    severity_changes = ArrayField(models.DateTimeField(), db_default=[])
    severity_positions = ArrayField(models.BigIntegerField(), db_default=[])
    cleared_at = models.DateTimeField(null=True)
    text = models.TextField()
    # The figures from which Lineside words its own findings in the reader's language.
    details = models.JSONField(null=True)
    # What the last reading changed in them. It is kept apart, since reports quote `details`.
    latest = models.JSONField(null=True)
    source = models.TextField()
    position = models.BigIntegerField()
    down_position = models.BigIntegerField(null=True)
    cleared_position = models.BigIntegerField(null=True)

    objects = OccurrenceQuerySet.as_manager()

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["topic", "raised_at"], name="occurrence_by_topic"),
            # Finds what is open, or was open since a recent time, without reading old years.
            models.Index(fields=["site", "cleared_at", "raised_at"], name="occurrence_by_end"),
            models.Index(
                fields=["site", "raised_at"],
                name="occurrence_of_common_cause",
                condition=Q(code__in=COMMON_CAUSES),
            ),
            models.Index(
                fields=["site", "origin", "code", "raised_at"],
                name="occurrence_of_finding",
                condition=~Q(origin="fault"),
            ),
        ]

    @property
    def duration_s(self) -> float | None:
        return (self.cleared_at - self.raised_at).total_seconds() if self.cleared_at else None

    @property
    def down_spans(self) -> list[tuple[datetime, datetime | None]]:
        """The stretches in which it took the function away. The last may not have ended."""
        if self.down_from is None:
            return []
        bounds = [self.down_from, *self.severity_changes]
        return list(zip(bounds[::2], [*bounds[1::2], self.cleared_at], strict=False))


class FaultManager(models.Manager["Fault"]):
    def get_queryset(self) -> OccurrenceQuerySet:  # type: ignore[override]
        return OccurrenceQuerySet(self.model, using=self._db).filter(origin=Origin.FAULT)


class Fault(Occurrence):
    """An occurrence that fault events reported."""

    objects = FaultManager()  # type: ignore[misc]

    class Meta(Derived.Meta):
        proxy = True
