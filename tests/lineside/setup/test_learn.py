"""`lineside learn`, and the meanings that it proposes for contacts."""

import csv
import io
from datetime import UTC, datetime
from random import Random

import pytest
from django.core.management import CommandError, call_command

from diagnostics.inference.settings import settings_of
from history.events import history_of
from history.layouts import layout_at
from interlocking.loader import load_layout
from journal import stream
from journal.append import append
from journal.errors import InputError
from lineside.setup.meanings import Meaning
from lineside.setup.proposals import from_behaviour, from_names, taught
from signalbox.replay.state import state_at
from tests.diagnostics.support import alarms, at, feed
from tests.history.support import contact
from tests.lineside.setup.support import trains

AUTHORS_MAP = {
    "S1": ["TA-1", "TA-2"], "S2": ["TB-1", "TB-2"], "S3": ["TC-1", "TC-2"],
    "S4": ["TD"], "S5": ["TE"], "S6": ["TF-1", "TF-2"], "S7": ["TG-1", "TG-2"],
    "S8": ["TH"], "S9": ["TI"],
}  # fmt: skip


def learn(*arguments):
    output = io.StringIO()
    call_command("learn", "--site", "lipa", *map(str, arguments), stdout=output)
    return output.getvalue()


def sections_beyond_signals(layout, first):
    """Along a plain line from its first signal: the sections that lie beyond each signal."""
    track, found, end = layout.track, {}, layout.signals[first].at
    while track.section_beyond(end):
        if end in track.signals_at:
            beyond = found[track.signals_at[end][0]] = []
        beyond.append(track.section_beyond(end))
        [way] = track.passages(track.beyond(end))
        end = way.left
    return found


def test_it_says_what_it_learnt_and_changes_nothing_unless_told_to(site, tmp_path):
    feed(site, *trains(4))
    told = learn("--output", tmp_path / "learnt.yaml")
    assert "C leads into A: 4 of 4 trains.\nA leads into B: 4 of 4 trains." in told
    assert "Signal 5 stands before A: 4 of 4 trains put it back to Stop, after about 0.3 s." in told
    assert "still unexplained: door." in told
    written = load_layout(tmp_path / "learnt.yaml")
    assert written.track.section_beyond(written.signals["5"].at) == "A"
    assert layout_at(site) is None

    learn("--apply")
    assert layout_at(site, at(0)).signals.keys() == {"5"}
    states = {each.element: each.data["state"] for each in state_at(site, at(11.5)).elements}
    assert states == {"C": "clear", "A": "occupied", "B": "clear", "5": "stop", "door": "up"}
    assert alarms(site) == []
    assert settings_of(history_of(site)).on

    position = stream.head(site).position
    learn("--apply")
    assert stream.head(site).position == position


def test_it_says_when_there_is_nothing_to_learn_from(site):
    with pytest.raises(InputError, match="import a relay log first"):
        learn()
    feed(site, *trains(1))
    with pytest.raises(CommandError, match="no layout could be learnt"):
        learn()


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("TA-1 TR", ("TA-1", "section", "clear")),
        ("sa_tr", ("sa", "section", "clear")),
        ("101NWKR", ("101", "point", "normal")),
        ("S8 HHGE", ("S8", "signal", "preliminary_caution")),
        ("MOTOR", None),
        ("CNTR", None),
    ],
)
def test_a_contact_s_name_gives_its_meaning(name, meaning):
    assert [each.meaning[:3] for each in from_names([name])] == ([meaning] if meaning else [])


@pytest.mark.parametrize(
    ("example", "element", "other", "found"),
    [
        ("Odsek 7 zauzet", "7", "Odsek 12a zauzet", "12a"),
        ("ALARM A", "A", "ALARM B2", "B2"),
        ("K7GM", "7", "K12GM", "12"),
        ("Odsek 7 zauzet", "7", "Odsek 12a", None),
    ],
)
def test_a_convention_is_taught_by_one_example(example, element, other, found):
    convention = taught(example, Meaning(element, "section", "clear", down=True))
    assert [each.meaning for each in from_names([other], [convention])] == (
        [Meaning(found, "section", "clear", down=True)] if found else []
    )


def test_two_contacts_that_take_turns_with_a_pause_are_a_point():
    plus = [
        (n * 100_000 + at_ms, is_up)
        for n in range(4)
        for at_ms, is_up in ((0, True), (70_000, False))
    ]
    minus = [
        (n * 100_000 + at_ms, is_up)
        for n in range(4)
        for at_ms, is_up in ((74_000, True), (96_000, False))
    ]
    track = [(at_ms + 1_000, is_up) for at_ms, is_up in plus]
    proposals = from_behaviour(
        {"W 3 plus": plus, "W 3 minus": minus, "other": [(t + 9_000, u) for t, u in track]}
    )
    assert [(each.contact, *each.meaning[:3]) for each in proposals] == [
        ("W 3 plus", "W 3", "point", "normal"),
        ("W 3 minus", "W 3", "point", "reverse"),
    ]


def test_a_real_line_is_learnt_as_its_authors_map_it_with_the_names_shuffled(
    site, outside_data, tmp_path
):
    with (outside_data / "centrix" / "relay-log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["dt"] < "2000-01-02"]
    names = sorted({row["asset"].split()[0] for row in rows})
    other = dict(zip(names, Random(1).sample(names, len(names)), strict=True))
    append(
        site,
        [
            contact(
                datetime.fromisoformat(row["dt"]).replace(tzinfo=UTC),
                " ".join([other[row["asset"].split()[0]], row["asset"].split()[1]]),
                "up" if row["transition"].endswith("UP") else "down",
            )
            for row in rows
        ],
    )
    learn("--output", tmp_path / "line.yaml", "--apply")
    found = sections_beyond_signals(load_layout(tmp_path / "line.yaml"), other["S1"])
    assert found == {
        other[name]: [other[s] for s in sections] for name, sections in AUTHORS_MAP.items()
    }
    assert [each for each in alarms(site) if each.origin == "safety"] == []
