"""The availability that a site aims at. Setting a target is an event, like everything else."""

from collections.abc import Sequence

from history.deriving import catch_up_if_quick
from history.projection import Projector
from journal import audit
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from reports.content import WHOLE_SITE
from reports.models import Target

TARGET_SET = "target.set"
DEFAULT_TARGET = 0.999


def targets(site: Site) -> dict[str, float]:
    """The site's targets by kind of element. There is always one for the whole site."""
    rows = Target.objects.filter(site=site).values_list("kind", "availability")
    return {
        WHOLE_SITE: DEFAULT_TARGET,
        **{kind: ratio for kind, ratio in rows if ratio is not None},
    }


def set_target(site: Site, kind: str, availability: float | None, *, actor: str) -> None:
    audit.record(site, TARGET_SET, {"kind": kind, "availability": availability}, actor=actor)
    catch_up_if_quick(site)


class TargetProjector(Projector):
    name = "targets"
    types = frozenset({TARGET_SET})
    source = DESK_SOURCE

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        for event in events:
            kind, availability = event.data["kind"], event.data["availability"]
            if availability is not None and not 0 <= availability <= 1:
                raise ValueError(f"a target of {availability} is not between 0 and 1")
            if not Target.objects.filter(site=site, kind=kind, set_at__gt=event.time).exists():
                Target(site=site, kind=kind, availability=availability, set_at=event.time).save()

    def reset(self, site: Site) -> None:
        Target.objects.filter(site=site).delete()
