"""Runs each file in scenarios/ on the layout that its folder names."""

import json
from pathlib import Path

import pytest

from interlocking.logic.assembly import new_core
from interlocking.logic.messages import input_from_json, input_to_json
from tests.interlocking.sites import play, site

FILES = sorted((Path(__file__).parent / "scenarios").glob("*/*.scenario"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_scenario_passes_and_its_recorded_inputs_give_the_same_events(path):
    layout = site(path.parent.name)
    records = play(layout, path.read_text(encoding="utf-8"))

    # Each input goes to the other core, restored from a snapshot of the one before.
    core, spare = new_core(layout), new_core(layout)
    for record in records:
        stored = json.dumps(input_to_json(record.input), sort_keys=True)
        output = core.step(record.at_ms, input_from_json(json.loads(stored)))
        assert (output.events, output.orders) == (record.events, record.orders)
        spare.restore(core.snapshot())
        core, spare = spare, core
