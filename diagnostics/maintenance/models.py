"""The maintenance events, indexed. All of it is derived."""

from datetime import datetime
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import msgspec
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.maintenance import events, words
from diagnostics.wording import element_label
from history.models import Derived


class Entry(Derived):
    """One maintenance event. Those with one `key` are revisions, of which the `latest` stands."""

    # Which entries a proxy model stands for.
    TYPE: ClassVar[str]

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    type = models.TextField()
    key = models.TextField()
    # 0 in what is not numbered.
    number = models.IntegerField()
    revision = models.IntegerField()
    latest = models.BooleanField()
    # A job that is to do, a restriction in force, a part in place, or a test that failed.
    is_open = models.BooleanField()
    time = models.DateTimeField()
    recorded_at = models.DateTimeField()
    seq = models.BigIntegerField(null=True)
    source = models.TextField()
    event_id = models.TextField()
    actor = models.TextField()
    element = models.TextField()
    task = models.TextField()
    data = models.JSONField()

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "key"], name="entry_by_key"),
            models.Index(fields=["site", "type", "number"], name="entry_by_number"),
            models.Index(fields=["site", "type", "time"], name="entry_by_time"),
            models.Index(fields=["site", "element", "type"], name="entry_by_element"),
            models.Index(
                fields=["site", "type"], name="entry_open", condition=Q(latest=True, is_open=True)
            ),
        ]

    @classmethod
    def standing(cls, **filters: Any) -> models.QuerySet[Self]:
        """The latest revisions of this kind of entry."""
        own = cls._default_manager.filter(type=cls.TYPE, latest=True, **filters)
        return cast("models.QuerySet[Self]", own.select_related("site"))

    def revisions(self) -> models.QuerySet[Self]:
        own = self.__class__._default_manager.filter(site=self.site_id, key=self.key)
        return cast(
            "models.QuerySet[Self]", own.select_related("site").order_by("revision", "time")
        )

    @property
    def element_title(self) -> str:
        """Its element as staff call it: "Point 1"."""
        kinds = self.site.elements.filter(name=self.element).values_list("kind", flat=True)
        return element_label(self.element, kinds.first(), "")


class TestResult(Entry):
    TYPE = events.DONE
    # It is no test of Lineside's own.
    __test__ = False

    class Meta(Derived.Meta):
        proxy = True

    @cached_property
    def facts(self) -> events.ResultData:
        return msgspec.convert(self.data, events.ResultData)

    def get_absolute_url(self) -> str:
        return reverse("maintenance:result", args=[self.site.code, self.position])


class FaultRecord(Entry):
    TYPE = events.FAULT_RECORDED

    class Meta(Derived.Meta):
        proxy = True

    def __str__(self) -> str:
        return _("Fault record %(number)d") % {"number": self.number}

    @cached_property
    def facts(self) -> events.FaultData:
        return msgspec.convert(self.data, events.FaultData)

    @property
    def finding(self) -> str:
        """The failed part, the cause and the remedy, in a line."""
        facts = self.facts
        return words.finding(facts.part, facts.cause, facts.remedy, facts.no_fault_found)

    def get_absolute_url(self) -> str:
        return reverse("maintenance:record", args=[self.site.code, self.number])


class Asset(Entry):
    TYPE = events.ASSET_RECORDED

    class Meta(Derived.Meta):
        proxy = True

    def __str__(self) -> str:
        return f"{self.element}: {self.part_name}"

    @cached_property
    def facts(self) -> events.AssetData:
        return msgspec.convert(self.data, events.AssetData)

    @property
    def part_name(self) -> str:
        return words.listed(self.facts.part) or _("Whole element")

    @property
    def equipment_type(self) -> str:
        return f"{self.facts.make} {self.facts.type}".strip()

    def is_under_warranty(self, time: datetime) -> bool:
        until = self.facts.warranty_until
        return until is not None and time.astimezone(self.site.zone).date() <= until

    def get_absolute_url(self) -> str:
        return reverse("maintenance:asset", args=[self.site.code, self.number])


class Job(Entry):
    TYPE = events.JOB_RECORDED

    class Meta(Derived.Meta):
        proxy = True

    def __str__(self) -> str:
        return _("Job %(number)d") % {"number": self.number}

    @cached_property
    def facts(self) -> events.JobData:
        return msgspec.convert(self.data, events.JobData)

    def get_absolute_url(self) -> str:
        return reverse("maintenance:job", args=[self.site.code, self.number])


class Restriction(Entry):
    TYPE = events.RESTRICTION_RECORDED

    class Meta(Derived.Meta):
        proxy = True

    @cached_property
    def facts(self) -> events.RestrictionData:
        return msgspec.convert(self.data, events.RestrictionData)

    @property
    def label(self) -> str:
        return str(capfirst(words.RESTRICTIONS[self.facts.state]))


class AttachedFile(Entry):
    TYPE = events.FILE_ATTACHED

    class Meta(Derived.Meta):
        proxy = True

    @cached_property
    def facts(self) -> events.FileData:
        return msgspec.convert(self.data, events.FileData)

    def get_absolute_url(self) -> str:
        return reverse("maintenance:file", args=[self.site.code, self.number])


class ShiftReport(Entry):
    TYPE = events.SHIFT_SIGNED

    class Meta(Derived.Meta):
        proxy = True

    @cached_property
    def facts(self) -> events.ShiftData:
        return msgspec.convert(self.data, events.ShiftData)

    def get_absolute_url(self) -> str:
        return reverse("maintenance:signed_shift", args=[self.site.code, self.number])


class Cover(Derived):
    """An element and a time that a fault record or a job is about, with corrections applied."""

    pk = models.CompositePrimaryKey("site", "type", "number", "index")
    type = models.TextField()
    number = models.IntegerField()
    index = models.IntegerField()
    element = models.TextField()
    # Empty if the journal knew nothing of it.
    code = models.TextField()
    start = models.DateTimeField()
    # When it ended or, if it had not, when the entry was signed.
    end = models.DateTimeField()

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "element", "end"], name="cover_by_element"),
            models.Index(fields=["site", "end"], name="cover_by_end"),
        ]
