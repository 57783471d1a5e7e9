"""Random commands, occupations and failures, with what must hold after every one of them."""

import json
import os
import random
import subprocess
import sys

import msgspec
import pytest

from interlocking.layout.model import Layout
from interlocking.logic.assembly import COMMANDS, new_core
from interlocking.logic.messages import CommandInput, Tick, input_from_json, input_to_json
from interlocking.simulator.assembly import new_field
from interlocking.simulator.simulation import Simulation
from interlocking.table.derive import derive_table
from tests.interlocking.sites import site

SITES = ["lipa", "vrba", "junction", "twins", "line"]


def random_steps(layout, rng, count):
    routes = list(derive_table(layout).routes.values())
    elements, field = layout.elements, new_field(layout)
    for _ in range(count):
        lot, element = rng.random(), rng.choice(list(elements))
        if lot < 0.2 and routes:
            yield "set-route", rng.choice(routes).command_args
        elif lot < 0.5:
            yield (
                rng.choice(["occupy", "clear", "clear", "clear"]),
                [rng.choice(sorted(layout.sections))],
            )
        elif lot < 0.65 and field.failures(element):
            yield (
                rng.choice(["fail", *["repair"] * 5]),
                [element, rng.choice(field.failures(element))],
            )
        elif lot < 0.66:
            yield "power-cut", [rng.choice(["1", "5"])]
        else:
            verb = rng.choice([v for v in COMMANDS.values() if elements[element] in v.kinds])
            words = [rng.choice(arg.choices or [*layout.stations, "1"]) for arg in verb.args]
            yield verb.name, [element, *words]


def random_run(layout, seed, count):
    rng = random.Random(seed)
    simulation = Simulation.of(layout, seed)
    yield from simulation.restart()
    for verb, args in random_steps(layout, rng, count):
        yield from simulation.act(verb, args)
        yield from simulation.advance(simulation.now_ms + rng.choice([0, 0, 500, 5000, 30_000]))
        if rng.random() < 0.01:
            yield from simulation.restart()


def as_stored(data):
    """The journal sorts keys."""
    return json.loads(json.dumps(data, sort_keys=True))


@pytest.mark.parametrize("name", SITES)
def test_a_restored_core_fed_stored_inputs_stays_identical_to_the_byte(name):
    layout = site(name)
    running = new_core(layout)
    restored = new_core(Layout.from_document(as_stored(layout.to_document())))

    for record in random_run(layout, seed=1, count=400):
        restored.restore(running.snapshot())
        stored = input_from_json(as_stored(input_to_json(record.input)))

        outputs = running.step(record.at_ms, record.input), restored.step(record.at_ms, stored)

        assert outputs[0].events == record.events
        assert msgspec.json.encode(outputs[0]) == msgspec.json.encode(outputs[1])
        assert running.snapshot() == restored.snapshot()


@pytest.mark.parametrize("name", SITES)
def test_S9_no_rule_is_left_unapplied_for_want_of_a_wake_up(name):
    core = new_core(site(name))

    for record in random_run(site(name), seed=2, count=600):
        core.step(record.at_ms, record.input)
        for unit in core.units.values():
            unit.schedule_update()

        output = core.step(record.at_ms, Tick())

        assert (output.events, output.orders) == ([], []), record.input


@pytest.mark.parametrize("name", SITES)
def test_S2_a_refusal_changes_nothing(name):
    core, refusals = new_core(site(name)), 0

    for record in random_run(site(name), seed=3, count=600):
        if isinstance(record.input, CommandInput) and record.events[0].type == "command.refused":
            core.step(record.at_ms, Tick())
            before = core.snapshot()
            output = core.step(record.at_ms, record.input)
            assert (len(output.events), output.orders, core.snapshot()) == (1, [], before)
            refusals += 1
        else:
            core.step(record.at_ms, record.input)

    assert refusals > 10


def test_a_restored_field_goes_on_the_same():
    layout = site("lipa")
    running, restored = Simulation.of(layout, 7), Simulation.of(layout)
    running.restart()

    for verb, args in random_steps(layout, random.Random(4), 300):
        restored.core.restore(running.core.snapshot())
        restored.field.restore(running.field.snapshot())
        one, other = (s.act(verb, args) + s.advance(s.now_ms + 3000) for s in (running, restored))
        assert [record.events for record in one] == [record.events for record in other]


def test_processes_with_different_hash_seeds_agree():
    program = (
        "import hashlib; from tests.interlocking.logic.test_determinism import *;"
        "run = [r for name in SITES for r in random_run(site(name), 5, 200)];"
        "print(hashlib.sha256(msgspec.json.encode(run)).hexdigest())"
    )

    digests = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in ("1", "2")
    }

    assert len(digests) == 1


def test_a_snapshot_of_another_layout_is_refused():
    with pytest.raises(ValueError, match="another layout"):
        new_core(site("lipa")).restore(new_core(site("vrba")).snapshot())
