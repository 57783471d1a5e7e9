"""A crossing whose lights one logger records, and whose trains another."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from history.correcting import clock_correction, undoing
from history.deriving import rebuild
from history.events import history_of
from tests.diagnostics.condition.test_timing import at_rest, passage, values, warnings
from tests.diagnostics.support import derived_rows, feed, text_of


def two_loggers(warnings_s, track_ahead_s, apart_s=3600):
    events = at_rest()
    for number, warning_s in enumerate(warnings_s, 1):
        events += passage(number * apart_s, warning_s, island="B1")
    ahead = timedelta(seconds=track_ahead_s)
    return [
        replace(each, source="track", time=each.time + ahead) if each.element == "B1" else each
        for each in events
    ]


def described(site):
    return [(each.code, each.description) for each in warnings(site)]


def correction(site, ahead_s):
    return clock_correction(site, "track", ahead_s, actor="ana", reason="compared")


SHORT = "The train reached the road after a warning of {}; the least allowed is 27 s."


@pytest.mark.parametrize(("ahead_s", "short", "alarms"), [(30, 0, 0), (-25, 30, 4)])
def test_a_wrong_clock_neither_hides_a_short_warning_nor_floods_the_list(
    site, ahead_s, short, alarms
):
    feed(site, *two_loggers([29] * 10 + [18] + [29] * 19, ahead_s))
    found = described(site)
    [doubt] = [text for code, text in found if code == "clocks_not_compared"]
    assert f"cannot be judged: 30. Too short as recorded: {short}." in doubt
    assert len(found) == 1 + alarms
    feed(site, correction(site, ahead_s))
    assert described(site) == [("warning_too_short", SHORT.format("18 s ± 0.5 s"))]
    rows = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == rows


def test_loggers_that_were_never_compared_keep_their_warning_times_and_alarms(site):
    for each in two_loggers([39, 18, 39], 0):
        feed(site, each)
    assert values(site, "warning_time") == [39, 18, 39]
    before = described(site)
    doubt = " That is as recorded: the clocks of logger, track are not known to agree."
    assert before[1] == ("warning_too_short", SHORT.format("18 s") + doubt)
    feed(site, correction(site, 0))
    assert described(site) == [("warning_too_short", SHORT.format("18 s ± 0.5 s"))]
    position = history_of(site).corrections.made[0].position
    feed(site, undoing(site, position, actor="ana", reason="not sure"))
    assert described(site) == before


def test_the_alarm_says_whether_the_clocks_agree_and_leads_to_them(site, client_as):
    feed(site, *two_loggers([18], 0))
    client, short = client_as("viewer", site), warnings(site)[-1]
    page = client.get(short.get_absolute_url())
    assert "The clocks of logger, track: Not known to agree" in text_of(page)
    assert "/admin/sites/lipa/clocks/" in page.text
