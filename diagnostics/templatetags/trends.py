"""Readings on any page: `{% load trends %}`."""

from datetime import timedelta
from typing import Any

from django import template

from diagnostics import wording
from diagnostics.condition.quantities import is_minor
from diagnostics.condition.queries import series_summaries
from diagnostics.pages.plots import series_plot
from diagnostics.pages.trends import DEFAULT_DAYS
from journal import times
from journal.models import Site

register = template.Library()
register.filter("amount", wording.amount)
register.filter("series_name", wording.series_name)


@register.inclusion_tag("diagnostics/parts/plots.html")
def element_trends(site: Site, element: str) -> dict[str, Any]:
    """A plot of each of an element's series, over the month up to its last reading."""
    now, plots = times.now(), []
    for summary in series_summaries(site, now, element):
        if is_minor(summary.series.quantity) and not summary.warned:
            continue
        end = summary.series.last_at or now
        plots.append(series_plot(site, summary, (end - timedelta(days=DEFAULT_DAYS), end)))
    return {"site": site, "plots": plots}
