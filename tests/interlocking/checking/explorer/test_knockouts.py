"""The checks can fail: without any one of these conditions, the monitor finds a violation."""

from pathlib import Path

import pytest

from interlocking.checking.explorer import rounds
from interlocking.checking.physics.judge import Judge
from interlocking.design.constant_warning import WaitCurve
from interlocking.loader import load_layout
from interlocking.logic.crossing import tracks
from interlocking.logic.line import block_signal, line
from interlocking.logic.station import (
    call_on,
    conditions,
    feasibility,
    point,
    release,
    train_progress,
)

LAYOUTS = Path(__file__).with_name("layouts")


def holds(*_):
    return True


def nothing(*_):
    return []


# Most conditions are checked twice, at the request and at the signal, and lose both checks.
KNOCKOUTS = {
    "route clear": ("lipa", "occupied_ahead", [(conditions, "route_clear", holds)]),
    "overlap clear": ("lipa", "overlap_unsafe", [(conditions, "overlap_clear", holds)]),
    "points in place": (
        "lipa",
        "point_unsafe_ahead overlap_unsafe flank_unprotected",
        [(conditions, "points_in_place", holds)],
    ),
    "flank clear": ("lipa", "flank_unprotected", [(conditions, "flank_clear", holds)]),
    "protecting signals": (
        "lipa",
        "flank_unprotected",
        [(conditions, "protecting_signals_at_stop", holds)],
    ),
    "destination lit": ("lipa", "aspect_too_permissive", [(conditions, "destination_lit", holds)]),
    "crossing closed": (
        "lipa",
        "crossing_open_ahead",
        [(conditions, "crossings_protected", holds)],
    ),
    "no conflicting route": (
        "lipa",
        "authorities_meet flank_unprotected",
        [
            (feasibility, "conflicting_track", nothing),
            (feasibility, "conflicting_signals", nothing),
            (conditions, "protecting_signals_at_stop", holds),
        ],
    ),
    "no swing before a train": (
        "lipa",
        "released_ahead_of_train",
        [(feasibility, "trains_near", nothing)],
    ),
    "point clear": ("lipa", "point_moved_occupied", [(point, "is_occupied", nothing)]),
    "point unlocked": ("lipa", "point_moved_locked", [(point, "holders", nothing)]),
    "release in sequence": (
        "lipa",
        "released_ahead_of_train released_under_train",
        [(train_progress, "left_in_sequence", holds)],
    ),
    "release delay": (
        "lipa",
        "released_ahead_of_train released_under_train",
        [(release, "must_wait", nothing)],
    ),
    "train stops the release": (
        "lipa",
        "released_ahead_of_train released_under_train",
        [(release, "is_stopped", nothing)],
    ),
    "call-on conflicts": ("lipa", "authorities_meet", [(call_on, "conflicts", nothing)]),
    "strike-in": (
        "vrba",
        "crossing_unprotected",
        [(tracks.ApproachLogic, "needs_crossing", False)],
    ),
    "fastest speed for the wait": (
        LAYOUTS / "crossings.yaml",
        "crossing_unprotected",
        [(WaitCurve, "wait_s", lambda *_: 20), (tracks.ApproachLogic, "repeater_passed", nothing)],
    ),
    "release behind the train": ("lipa", "stuck", [(train_progress, "left_in_sequence", nothing)]),
    "block clear": ("dolina", "occupied_ahead", [(block_signal, "block_clear", holds)]),
    "block direction": ("dolina", "authorities_meet", [(block_signal, "has_direction", holds)]),
    "line free for consent": (
        "dolina",
        "authorities_meet",
        [(line, "trains_on", nothing), (line, "exits_set", nothing)],
    ),
}


@pytest.mark.parametrize("condition", KNOCKOUTS)
def test_exploring_finds_the_missing_condition(condition, monkeypatch):
    example, codes, patches = KNOCKOUTS[condition]
    for patch in patches:
        monkeypatch.setattr(*patch)
    monkeypatch.setattr(Judge, "look", nothing)  # it would often be first
    monkeypatch.setattr(rounds, "shrink", lambda steps, fails: steps)
    outcome = rounds.explore(load_layout(example), steps=150_000, seed=2)
    assert outcome.failure is not None
    assert outcome.failure.violation.code in codes.split()
