"""Point machines' throws, and the references that their curves are held against."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from history.models import Derived


class Throw(Derived):
    """A recorded curve, and the verdict on it. Its samples stay in its event."""

    pk = models.CompositePrimaryKey("site", "position")
    position = models.BigIntegerField()
    element = models.TextField()
    time = models.DateTimeField()
    source = models.TextField(db_collation="C")
    event_id = models.TextField(db_collation="C")
    # Empty if it is not known.
    direction = models.TextField()
    awaits_verdict = models.BooleanField(db_default=True)
    # A curves.shapes.Verdict. Null without a reference that fits, or if the curve is unreadable.
    verdict = models.JSONField(null=True)
    # Which of the machine's references suited it best.
    reference = models.TextField(db_default="")
    # What makes it abnormal. Empty if nothing does.
    shape = models.TextField(db_default="")
    # By shape, how far the whole throw has shifted, as a share of the usual. Null if it has not.
    shifts = models.JSONField(null=True)
    # Most other machines had shifted too, so it raises no alarm of its own.
    is_shared = models.BooleanField(db_default=False)

    class Meta(Derived.Meta):
        indexes = [
            models.Index(fields=["site", "element", "time"], name="throw_by_element"),
            models.Index(fields=["site", "time"], name="throw_by_time"),
            models.Index(
                fields=["site", "element", "time"],
                name="throw_awaiting_verdict",
                condition=Q(awaits_verdict=True),
            ),
        ]


class CurveReference(Derived):
    """What was learnt from a machine's first throws in one direction, from a time on."""

    pk = models.CompositePrimaryKey("site", "element", "since", "direction")
    element = models.TextField()
    since = models.DateTimeField()
    direction = models.TextField()
    # The throws that it was learnt from.
    positions = ArrayField(models.BigIntegerField())
    # A list of curves.reference.Reference: two if the direction is unknown and they differ.
    content = models.JSONField()
