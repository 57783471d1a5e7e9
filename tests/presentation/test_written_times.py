import pytest
from hypothesis import given
from hypothesis import strategies as st

from presentation.written_times import AmbiguousDateError, split_time


@pytest.mark.parametrize(
    "text",
    [
        "2026-12-20 14:05",
        "2026-12-20T14:05:00.000000000",
        "2026/12/20 14:05:00",
        "2026.12.20. 14:05",
        "2026-12-20-14.05.00",
        "20.12.2026. 14:05",
        "20. 12. 2026. 14:05:00,000",
        "20.12.26 14.05",
        "20/12/2026  14:05:00:000",
        "12/20/2026 2:05 PM",
        "12/20/2026, 2:05:00\u202fp.m.",
        "20 Dec 2026 14:05",
        "20-DEC-26 14:05",
        "Sunday, December 20, 2026 2:05 PM",
        "20. prosinca 2026. 14:05",
        "20. децембар 2026. 14:05",
        "14:05 20.12.2026",
        "20.12.2026.14:05",
        "DT#2026-12-20-14:05:00",
        "20261220140500",
        "20261220T1405",
        "46376.58681",
        "46376,5868055556",
        "46376586805,5556",
    ],
)
def test_ways_to_write_one_local_time(text):
    assert split_time(text).moment().isoformat() == "2026-12-20T14:05:00"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-12-20T14:05:00.12Z", "2026-12-20T14:05:00.120000+00:00"),
        ("2026-12-20 14:05:00 +0530", "2026-12-20T14:05:00+05:30"),
        ("20.12.2026 14:05 CET", "2026-12-20T14:05:00+01:00"),
        ("20.12.2026 14:05 UTC-3", "2026-12-20T14:05:00-03:00"),
        ("1797775500", "2026-12-20T14:05:00+00:00"),
        ("1797775500250", "2026-12-20T14:05:00.250000+00:00"),
        ("20.12.2026 24:00", "2026-12-21T00:00:00"),
        ("12/20/2026 12:05 AM", "2026-12-20T00:05:00"),
        ("03.04.2026", "2026-04-03T00:00:00"),
        ("46376", "2026-12-20T00:00:00"),
    ],
)
def test_offsets_epochs_and_the_ends_of_the_day(text, expected):
    assert split_time(text).moment().isoformat() == expected


@given(
    st.datetimes(),
    st.sampled_from(["%Y-%m-%dT", "%d.%m.%Y. ", "%m/%d/%y "]),
    st.sampled_from(["", ".5", ",250", ".000001"]),
    st.sampled_from(["", "Z"]),
)
def test_the_usual_form_is_read_like_any_other(moment, day, fraction, zone):
    text = f"{moment:{day}%H:%M:%S}{fraction}{zone}"
    assert split_time(text) == split_time(f" {text}")


def test_slashes_need_an_order_where_both_fit():
    written = split_time("03/04/2026 10:00")
    with pytest.raises(AmbiguousDateError, match="4 March 2026 or 3 April 2026"):
        written.moment()
    assert (written.moment("dmy").month, written.moment("mdy").month) == (4, 3)


@pytest.mark.parametrize(
    "text",
    ["", "soon", "31.02.2026", "20.12.2026 25:00", "14:05", "4,6376E+10", "17", "5 Foo 2026"],
)
def test_what_is_no_moment_is_refused(text):
    with pytest.raises(ValueError, match=r"^(is|has|was) "):
        split_time(text).moment()
