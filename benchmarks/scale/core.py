"""The interlocking's core alone, fed the inputs of a day of simulated traffic."""

from importlib.resources import files

import yaml

from benchmarks.scale.tools import seconds, show
from interlocking.layout.model import Layout
from interlocking.loader import load_layout, parse_layout
from interlocking.logic.assembly import new_core
from interlocking.simulator.simulation import Simulation, StepRecord

_PARTS = ("track", "sections", "signals", "derailers", "crossings", "stations")


def measure() -> None:
    small, large = _inputs_a_second(load_layout("lipa")), _inputs_a_second(_lipas(10))
    show("core on lipa", f"{small:,.0f} inputs/s")
    show("core on ten lipas in one layout", f"{large:,.0f} inputs/s, {small / large:.2f}× the cost")


def _inputs_a_second(layout: Layout) -> float:
    simulation = Simulation.of(layout, seed=1)
    records = simulation.restart() + simulation.act("traffic", ["on", "trains=300"])
    records += simulation.advance(86_400_000)
    return len(records) / sorted(seconds(_feed, new_core(layout), records) for _ in range(5))[2]


def _feed(core, records: list[StepRecord]) -> None:
    for record in records:
        core.step(record.at_ms, record.input)


def _lipas(copies: int) -> Layout:
    text = (files("interlocking") / "examples" / "lipa.yaml").read_text()
    lipa = yaml.load(text, yaml.BaseLoader)
    names = {*load_layout("lipa").elements, *lipa["stations"]}

    def renamed(value, suffix: str):
        if isinstance(value, dict):
            return {renamed(key, suffix): renamed(item, suffix) for key, item in value.items()}
        if isinstance(value, list):
            return [renamed(item, suffix) for item in value]
        return value + suffix if value in names else value

    document = {"format": 1, "name": "lipas", **{part: {} for part in _PARTS}}
    for number in range(copies):
        for part in _PARTS:
            document[part] |= renamed(lipa[part], f"x{number}")
    return parse_layout(yaml.dump(document).replace("'", "").encode(), "ten lipas")[0]
