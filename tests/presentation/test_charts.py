from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from presentation.charts import RatioPoint, bar_chart, ratio_chart, trend_chart

START = datetime(2026, 3, 2, tzinfo=UTC)


def readings(values):
    return [(START + timedelta(minutes=n), value) for n, value in enumerate(values)]


@given(st.lists(st.floats(-1e299, 1e299), min_size=1, max_size=5))
def test_every_value_and_limit_lies_inside_the_frame(values):
    trend = trend_chart(readings(values), UTC, [("limit", 7)], 170)
    assert all(0 <= y <= trend.floor for y in [trend.limits[0].at, *(d["y"] for d in trend.dots)])
    bars = bar_chart([{"label": "", "value": value} for value in values], (), 170)
    assert all(0 <= bar["y"] <= bar["y"] + bar["height"] <= bars.floor + 2.1 for bar in bars.bars)
    assert 2 <= len(trend.grid) <= 6


def test_thinning_a_long_trend_keeps_its_outlier():
    chart = trend_chart(readings([9 if n == 4321 else 4 for n in range(9000)]), UTC, (), 170)
    heights = [float(vertex.split(",")[1]) for vertex in chart.line.split()]
    assert len(heights) <= 800
    assert min(heights) == chart.y(9)


def test_a_ratio_is_marked_against_its_target_and_no_line_crosses_an_unknown_one():
    chart = ratio_chart([RatioPoint(value, "", "") for value in (1, 0.99, None, 0.999)], 0.999)
    met, missed, unknown, just_met = chart.markers
    assert [each["state"] for each in chart.markers] == ["met", "missed", "unknown", "met"]
    assert met["y"] < just_met["y"] == chart.limits[0].at < missed["y"] < chart.floor < unknown["y"]
    assert chart.segments == [(met, missed)]
