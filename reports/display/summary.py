"""The figures of any period in a few sentences, for the availability page and the command."""

from reports.availability import Availability
from reports.display import wording
from reports.outages import site_outages


def lead(measured: Availability) -> str:
    """What could not be done. It may be empty."""
    kinds = {name: each.kind for name, each in measured.identities.items()}
    return " ".join(wording.losses(site_outages(measured), measured.by_route.lost_movements, kinds))


def summary(measured: Availability) -> str:
    late = wording.late_windows(len(measured.late_windows), measured.total_without_late_windows)
    return " ".join([wording.verdict(measured.judged, measured.target), *late])
