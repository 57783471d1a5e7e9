"""Plans and results in words, for pages and paper alike."""

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from diagnostics.maintenance.events import Evidence, Measurement, PlanData
from diagnostics.maintenance.printing import minute
from diagnostics.wording import amount
from journal.models import Site
from journal.times import parse_period
from presentation.wording.vocabulary import NOTHING, number, state_name


def interval(plan: PlanData) -> str:
    """How often, as in "3 months / 2000 operations"."""
    months, days = parse_period(plan.every) if plan.every else (0, 0)
    count = plan.operations or 0
    calendar = [
        ngettext("%(count)d month", "%(count)d months", months) % {"count": months} * bool(months),
        ngettext("%(count)d day", "%(count)d days", days) % {"count": days} * bool(days),
    ]
    worked = ngettext("%(count)d operation", "%(count)d operations", count) % {"count": count}
    return " / ".join(filter(None, [" ".join(filter(None, calendar)), worked * bool(count)]))


def limits(measurement: Measurement) -> str:
    low, high, unit = measurement.low, measurement.high, measurement.unit
    if low is not None and high is not None:
        return f"{number(low)} … {number(high)} {unit}".strip()
    if low is None and high is None:
        return unit
    return f"{'≤' if low is None else '≥'} {number(high if low is None else low)} {unit}".strip()


def measured(measurement: Measurement) -> str:
    value = measurement.value
    return NOTHING if value is None else f"{number(value)} {measurement.unit}".strip()


def evidence_rows(evidence: Evidence, site: Site) -> list[tuple[str, str]]:
    rows = [
        (
            str(capfirst(state_name(evidence.kind, each.state))),
            minute(each.time, site) if each.time else _("Not seen"),
        )
        for each in evidence.states
    ]
    if warnings := evidence.warning_times:
        span = f"{amount(warnings.shortest_s, 's')} … {amount(warnings.longest_s, 's')}"
        rows += [(_("Closures"), str(warnings.closures)), (_("Crossing warning times"), span)]
    return rows
