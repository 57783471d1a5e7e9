"""The index of issued reports, the targets, and how far reports have been checked."""

from functools import cached_property

import msgspec
from django.db import models
from django.urls import reverse

from history.events import recorded_events
from history.models import Derived
from journal.models import Site
from reports.content import IssuedReport, ReportContent
from reports.display import wording
from reports.figures import Verdict, verdict_of


class Report(Derived):
    """An index to the reports in the journal. Each one's content stays in its event."""

    pk = models.CompositePrimaryKey("site", "kind", "first_day", "revision")
    kind = models.TextField()
    first_day = models.DateField()
    last_day = models.DateField()
    revision = models.IntegerField()
    superseded = models.BooleanField(default=False)
    position = models.BigIntegerField()
    issued_at = models.DateTimeField()

    availability = models.FloatField(null=True)
    target = models.FloatField()
    observed = models.FloatField(null=True)
    down_s = models.FloatField()
    outages = models.IntegerField()
    safety_findings = models.IntegerField(db_default=0)
    up_s = models.FloatField(db_default=0)

    # Set once a manager has signed off this revision of a month.
    signed_at = models.DateTimeField(null=True)
    signed_by = models.TextField(db_default="")
    signed_note = models.TextField(db_default="")

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["kind", "first_day"], name="report_by_day"),
            models.Index(fields=["site", "position"], name="report_by_position"),
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        arguments = [self.site.code, self.kind, self.first_day.isoformat(), self.revision]
        return reverse("reports:report", args=arguments)

    @cached_property
    def content(self) -> ReportContent:
        event = recorded_events().get(site=self.site_id, position=self.position)
        return msgspec.json.decode(event.data_json, type=IssuedReport).content

    @property
    def title(self) -> str:
        return wording.title(self.site.name, self.kind, self.first_day, self.revision)

    @property
    def term_name(self) -> str:
        return wording.term_name(self.kind, self.first_day)

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.availability, self.observed, self.target)

    @property
    def headline(self) -> str:
        return " ".join(filter(None, [self.sign_off_text, wording.headline(self.content)]))

    @cached_property
    def signed(self) -> "Report | None":
        """The latest revision, up to this one, that was signed off."""
        if self.signed_at or self.kind != "month" or self.revision == 1:
            return self if self.signed_at else None
        own = Report.objects.filter(site=self.site_id, kind=self.kind, first_day=self.first_day)
        earlier = own.filter(revision__lt=self.revision).exclude(signed_at=None)
        return earlier.order_by("revision").last()

    @property
    def changed_since_sign_off(self) -> bool:
        return self.signed is not None and not self.signed_at

    @property
    def sign_off_text(self) -> str:
        """Who signed off the month, and whether it has changed since. Empty if nobody has."""
        if not (signed := self.signed) or not signed.signed_at:
            return ""
        day = signed.signed_at.astimezone(self.content.zone).date()
        if self.signed_at:
            return wording.signed_off(signed.signed_by, day, signed.signed_note)
        return wording.changed_since_sign_off(
            signed.signed_by, day, signed.revision, signed.content.findings, self.content.findings
        )


class Target(Derived):
    """The availability that a site aims at, for one kind of element or for all."""

    pk = models.CompositePrimaryKey("site", "kind")
    kind = models.TextField()
    # Null once the target has been taken away again.
    availability = models.FloatField(null=True)
    set_at = models.DateTimeField()


class SourceWeek(Derived):
    """A source's first and last event in seven days. Every longer silence lies between two rows."""

    pk = models.CompositePrimaryKey("site", "source", "start")
    source = models.TextField()
    start = models.DateTimeField()
    first_at = models.DateTimeField()
    last_at = models.DateTimeField()


class ImportPart(Derived):
    """The periods of the files in one part of an import, by their sources' own clocks."""

    pk = models.CompositePrimaryKey("site", "position")
    # Of the event that records the part. The part's own events come just before it.
    position = models.BigIntegerField()
    first_position = models.BigIntegerField()
    number = models.BigIntegerField()
    periods = models.JSONField()
    # True if the event stated the whole import's periods. Otherwise they are this part's alone.
    stated = models.BooleanField()


class Review(models.Model):
    """How far the issued reports have been compared with the journal. It only saves work: without
    it, all of them are compared again."""

    site = models.OneToOneField(Site, models.CASCADE, primary_key=True, related_name="+")
    position = models.BigIntegerField()
    reviewed_at = models.DateTimeField()
    # The kinds and first days of reports that are still to be looked at.
    postponed = models.JSONField(default=list)
    # True until every report has been looked at once, as after an upgrade.
    is_first = models.BooleanField(db_default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.position)
