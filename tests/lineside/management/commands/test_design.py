import json
from io import StringIO

import pytest
from django.core.management import call_command

from journal.errors import InputError
from lineside.command import CheckFailedError
from tests.interlocking.logic.crossing.building import layout_text


def design(*words, out=None):
    out = out or StringIO()
    call_command("design", *words, stdout=out)
    return out.getvalue()


def test_C4_a_layout_s_crossing_is_worked_out_with_its_numbers():
    text = design("vrba")
    assert "Su = Tpr × Vmax = 39 × 120 / 3.6" in text
    assert "The strike-in point is far enough out: pass" in text


def test_C5_figures_alone_give_json_and_take_a_decimal_comma():
    words = ("--protection", "passive", "--speed-kmh", "10", "--sign-to-track-m", "8,5")
    [found] = json.loads(design(*words, "--format", "json"))["designs"]
    sight = next(step for step in found["steps"] if step["name"] == "sight_distance")
    assert round(sight["value"]) == 66


def test_every_crossing_of_the_line_passes():
    designs = json.loads(design("dolina", "--format", "json"))["designs"]
    assert [found["crossing"] for found in designs] == ["XJ", "XK", "XL", "XM"]


def test_C4_a_figure_tries_a_change_to_a_layout():
    with pytest.raises(CheckFailedError, match="fails C4"):
        design("vrba", "X", "--speed-kmh", "140")


def test_C4_a_layout_that_its_check_refuses_still_shows_why(tmp_path):
    path = tmp_path / "short.yaml"
    path.write_text(layout_text({"A": 900, "B": 20, "C": 1500}))
    out = StringIO()
    with pytest.raises(CheckFailedError):
        design(str(path), out=out)
    assert "S ≥ Su: 900 ≥ 1066.67" in out.getvalue()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--pre-ring-s", "10"], "--pre-ring-s 10: .* 15"),
        (["--angle-deg", "nan"], "--angle-deg nan"),
        (["--acceleration-ms2", "0"], "--acceleration-ms2 0"),
        (["--speed-kmh", "20"], "--lowest-speed-kmh 30: .* above the top speed"),
        (["--track-spread-m", "4"], "One track"),
        (["vrba", "Y"], "no crossing 'Y'"),
        (["nowhere"], "nowhere"),
    ],
)
def test_bad_input_is_named(words, message):
    with pytest.raises(InputError, match=message):
        design(*words)
