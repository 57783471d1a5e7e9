"""The reference pages against the tests and the code."""

import re
from pathlib import Path

import pytest

from interlocking.layout.parts import Settings
from interlocking.loader import parse_layout
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.equipment import COUNTERS
from interlocking.simulator.assembly import STEPS
from interlocking.table.derive import derive_table
from tests.interlocking.sites import play

TESTS = Path(__file__).parents[1]
RULE = r"[SLDXC]\d+"


def page(name):
    return next((TESTS.parent / "docs").rglob(name)).read_text(encoding="utf-8")


def first_example(name):
    return re.search(r"```\w*\n(.*?)```", page(name), re.DOTALL)[1]


def rules_with_tests():
    """A test carries an id in its function's name, or in its scenario's file name."""
    names = [path.stem for path in TESTS.rglob("*.scenario")]
    for path in TESTS.rglob("test_*.py"):
        names += re.findall(r"^\s*def (test_\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {word for name in names for word in re.split("[-_]", name) if re.fullmatch(RULE, word)}


def test_every_rule_has_a_test_that_carries_its_id():
    rules = set(re.findall(rf"^### ({RULE}) ", page("rules.md"), re.MULTILINE))

    assert {rule[0] for rule in rules} == set("SLDXC")
    assert sorted(rules - rules_with_tests()) == []


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("scenario-steps.md", [*COMMANDS, *STEPS]),
        ("layout-file.md", Settings.__struct_fields__),
        ("rules.md", COUNTERS),
    ],
)
def test_a_reference_page_leaves_nothing_out(name, words):
    assert [word for word in words if not re.search(f"`{word}[ `]", page(name))] == []


def test_the_example_layout_has_no_warning():
    layout, warnings = parse_layout(first_example("layouts.md").encode(), "mala.yaml")

    assert warnings == []
    assert {"A-C1", "A-C2", "C1-LE", "C2-LE"} <= derive_table(layout).routes.keys()


def test_the_example_scenario_passes():
    assert play("lipa", first_example("scenarios.md"))
