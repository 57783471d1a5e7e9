"""A timing chart on any page: `{% load timing %}`."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django import template
from django.utils.html import format_html

from diagnostics.chart.address import chart_url
from diagnostics.chart.channels import Channel
from diagnostics.chart.picture import chart_svg, named_channels
from diagnostics.models import Alarm
from journal.models import Site

register = template.Library()

_AROUND_ALARM = timedelta(minutes=2)


@register.simple_tag
def timing_chart(
    site: Site,
    channels: Sequence[Channel | str],
    start: datetime,
    end: datetime,
    *cursors: datetime | None,
) -> str:
    """The picture, as a link to the chart's own page."""
    chosen = named_channels(site, channels, (start, end))
    return format_html(
        '<div class="scroll"><a class="timing-link" href="{}">{}</a></div>',
        chart_url(site, chosen, (start, end), cursors),
        chart_svg(site, chosen, (start, end), cursors=cursors),
    )


@register.simple_tag
def alarm_chart_url(alarm: Alarm, moment: datetime) -> str:
    """The chart of all of an alarm's element, with a cursor on the moment."""
    period = moment - _AROUND_ALARM, moment + _AROUND_ALARM
    return chart_url(alarm.site, [alarm.element], period, [moment])
