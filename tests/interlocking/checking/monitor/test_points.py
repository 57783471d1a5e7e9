import pytest

from interlocking.loader import load_layout
from tests.interlocking.checking.logs import judged

LIPA = load_layout("lipa")


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("1 S1 occupied\n5 1 moving\n9 1 reverse", ["5 point_moved_occupied 1 S1"]),
        ("1 S4 occupied\n5 K4 moving", ["5 point_moved_occupied K4 S4"]),
        ("1 1 +\n5 1 moving\n9 1 reverse", ["5 point_moved_locked 1"]),
        ("1 1 +\n5 1 lost\n9 1 reverse", ["9 point_moved_locked 1"]),
        ("1 S1 occupied\n5 1 reverse", ["5 point_moved_occupied 1 S1"]),
        ("1 1 + S1 occupied\n5 1 lost\n9 1 normal", []),
        ("1 S1 occupied\n5 1 trailed\n9 1 reverse", []),
        ("5 1 moving\n6 S1 occupied\n9 1 reverse", []),
        ("5 1 lost\n6 S1 occupied\n9 1 reverse", []),
        ("1 S1 occupied\n5 1 #throw_occupied 1 moving\n9 1 reverse", []),
        ("1 S1 occupied\n5 1 moving 1 #throw_occupied", []),
        ("1 S1 occupied\n5 1 #throw_occupied\n13 1 moving\n17 1 reverse", []),
        ("1 S1 occupied\n5 1 #throw_occupied\n17 1 moving", ["17 point_moved_occupied 1 S1"]),
        (
            "1 S1 occupied\n5 1 #throw_occupied\n6 1 moving\n9 1 reverse\n11 1 moving",
            ["11 point_moved_occupied 1 S1"],
        ),
        (
            "1 S1 occupied\n5 1 moving 1 #throw_occupied\n9 1 reverse\n11 1 moving",
            ["11 point_moved_occupied 1 S1"],
        ),
        (
            "1 S1 occupied\n5 1 #throw_occupied 1 moving\n9 1 reverse\n20 1 moving",
            ["20 point_moved_occupied 1 S1"],
        ),
    ],
)
def test_throws(log, expected):
    assert judged(LIPA, log) == expected
