from io import BytesIO

import pytest
from pypdf import PdfReader

from diagnostics.chart import svg
from diagnostics.chart.channels import Channel
from diagnostics.chart.picture import chart_svg, draw
from presentation.documents.pdf import Document, Picture, render_pdf
from tests.diagnostics.chart.support import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    boxes,
    contact,
    drop,
    ms,
    reading,
    titles,
    words,
)
from tests.diagnostics.support import blip, feed, heartbeat
from tests.support.events import event

TR = Channel.state("contact", "TR")


def test_a_year_shows_density_and_still_the_one_brief_drop(site):
    trains = [day * DAY + n * HOUR for day in range(365) for n in range(1 if day < 200 else 4)]
    passing = [each for at in trains for each in drop(at, 30 * SECOND)]
    feed(site, contact(-1, "TR", "up"), *passing, *drop(100 * DAY + 10 * HOUR, 50))
    picture = chart_svg(site, ["TR"], (ms(0), ms(365 * DAY)), width=1200)
    assert [each for each in titles(picture) if "down" in each] == [
        "2024-06-12 20:00:00.000: down, 50 ms"
    ]
    heights = [height for *_, height in boxes(picture, svg.BLUE)]
    assert heights[300] == pytest.approx(4 * heights[50], rel=0.05)
    assert "up to 8 in 1 d" in words(picture)


def test_a_flasher_is_not_marked_but_its_missed_beat_is(site):
    flashes = [each for n in range(100) for each in drop(n * SECOND, 40 if n == 70 else 500)]
    feed(site, contact(-500, "TR", "up"), *flashes)
    picture = chart_svg(site, [TR], (ms(0), ms(100 * SECOND)))
    assert [each[-5:] for each in titles(picture) if ", " in each] == ["40 ms"]


def test_time_before_during_and_after_a_silence_is_unknown(site):
    beats = [heartbeat(minute) for minute in (*range(11), *range(30, 41))]
    feed(site, *beats, contact(0, "TR", "up"))
    drawing = draw(site, [TR], (ms(-10 * MINUTE), ms(50 * MINUTE)), 720)
    minute = drawing.axis.width / 60
    unknown = [
        (round((x - drawing.axis.left) / minute), round(width / minute))
        for x, _, width, _ in boxes(drawing.svg, svg.UNKNOWN)
    ]
    assert unknown == [(0, 10), (20, 20), (50, 10)]


def test_states_faults_readings_and_cursors_share_a_picture_that_a_pdf_can_hold(site):
    name = "<b>\x01&"
    states = [(0, "normal"), (MINUTE, "moving"), (3 * MINUTE, "reverse")]
    feed(
        site,
        *(event("point.changed", name, ms(at), data={"state": state}) for at, state in states),
        *blip(2, 3, element=name),
        *(reading(n * MINUTE, n / 2) for n in range(7)),
    )
    channels = [name, Channel.reading("", "rain")]
    cursors = ms(MINUTE), ms(MINUTE + 4250)
    picture = chart_svg(site, channels, (ms(0), ms(6 * MINUTE)), cursors=cursors, titled=True)
    shown = words(picture)
    assert {"Point <b> &", "moving", "throw not completed in time", "0 … 3 mm/h"} <= set(shown)
    assert "A 2024-03-04 09:01:00.000 · B 2024-03-04 09:01:04.250 · A–B 4.25 s" in shown
    pdf = render_pdf(Document(title="t", blocks=[Picture(picture, "chart")]))
    assert "moving" in PdfReader(BytesIO(pdf)).pages[0].extract_text()


def test_the_axis_is_ruled_at_round_local_times_across_a_change_of_the_clocks(site):
    start = 26 * DAY + 12 * HOUR
    drawing = draw(site, [], (ms(start), ms(start + 15 * HOUR)), 720)
    labels = [label for _at, label, _day in drawing.axis.ticks()]
    assert labels == ["21:00", "00:00", "03:00", "06:00", "09:00", "12:00"]


@pytest.mark.parametrize(
    ("lengths", "marked"),
    [
        # A slow logger's bob among trains, a relay that only ever drops out, and routine pulses.
        ([30_000] * 20 + [2500], 1),
        ([50] * 60, 60),
        ([1700] * 60, 0),
    ],
)
def test_what_is_marked_as_brief_depends_on_what_is_usual(site, lengths, marked):
    drops = [each for n, length in enumerate(lengths) for each in drop(n * HOUR, length)]
    feed(site, contact(-HOUR, "TR", "up"), *drops)
    assert chart_svg(site, [TR], (ms(0), ms(60 * HOUR))).count("data-brief") == marked


def test_a_contact_that_could_not_be_read_is_unknown_among_dense_changes(site):
    drops = [each for n in range(300) if not 100 < n < 200 for each in drop(n * MINUTE, 9000)]
    feed(site, *drops, contact(101 * MINUTE, "TR", "unknown"))
    drawing = draw(site, [TR], (ms(0), ms(299 * MINUTE)), 720)
    [(_, _, width, _)] = boxes(drawing.svg, svg.UNKNOWN)
    assert width / drawing.axis.width == pytest.approx(99 / 299, abs=0.001)
