"""The passages of trains, as they were followed through the sections."""

from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import msgspec
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext as _

from diagnostics.trains.movements import Step
from history.models import Derived
from journal.times import from_ms

_decode = msgspec.json.Decoder(list[Step]).decode


class Visit(NamedTuple):
    """A train's stay in one section."""

    section: str
    entered_at: datetime
    left_at: datetime | None
    source: str
    # Its mean speed from this section's entry to the next one's, where lengths are known.
    speed_kmh: float | None


class SignalPassed(NamedTuple):
    signal: str
    passed_at: datetime
    # Empty if the signal had not reported yet.
    aspect: str
    # How long the train was in the section before it while it showed Stop.
    held_s: float


class CrossingReached(NamedTuple):
    crossing: str
    reached_at: datetime
    warning_s: float | None


class Passage(Derived):
    """One train's way through a site, from where it was first seen to where it was last."""

    pk = models.CompositePrimaryKey("site", "id")
    # Made of its start and its first section, so it is the same after a rebuild.
    id = models.TextField()
    number = models.TextField()
    began_at = models.DateTimeField()
    # Null while it is under way.
    ended_at = models.DateTimeField(null=True)
    # One of movements.Ending, or empty while it is under way.
    ending = models.TextField()
    # The time of the event with which it became final, or LATEST if none has made it so.
    settled_at = models.DateTimeField()
    # The sections that it entered, in order, and the signals that it passed.
    sections = ArrayField(models.TextField())
    signal_names = ArrayField(models.TextField())
    held_s = models.FloatField()
    steps_json = models.TextField()

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "began_at"], name="passage_by_start"),
            models.Index(fields=["site", "ended_at"], name="passage_by_end"),
            models.Index(fields=["site", "settled_at"], name="passage_by_settling"),
            models.Index(
                fields=["site", "number", "began_at"],
                name="passage_by_number",
                condition=~models.Q(number=""),
            ),
        ]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("diagnostics:train", args=[self.site.code, self.id])

    @property
    def label(self) -> str:
        if self.number:
            return _("Train %(number)s") % {"number": self.number}
        began = f"{self.began_at.astimezone(self.site.zone):%H:%M:%S}"
        return _("Train of %(time)s") % {"time": began}

    @property
    def duration_s(self) -> float | None:
        return (self.ended_at - self.began_at).total_seconds() if self.ended_at else None

    @cached_property
    def steps(self) -> list[Step]:
        return _decode(self.steps_json)

    @property
    def visits(self) -> list[Visit]:
        return [
            Visit(
                each.section,
                from_ms(each.entered_ms),
                None if each.left_ms is None else from_ms(each.left_ms),
                each.source,
                each.speed_kmh,
            )
            for each in self.steps
        ]

    @property
    def signals(self) -> list[SignalPassed]:
        return [
            SignalPassed(met.signal, from_ms(each.entered_ms), met.aspect, met.held_ms / 1000)
            for each in self.steps
            if (met := each.signal)
        ]

    @property
    def crossings(self) -> list[CrossingReached]:
        return [
            CrossingReached(name, from_ms(each.entered_ms), None if ms is None else ms / 1000)
            for each in self.steps
            for name, ms in each.roads
        ]
