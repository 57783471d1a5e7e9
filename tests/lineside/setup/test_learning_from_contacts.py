"""Simulated stations are learnt from bare relay contacts. `make learning` does it for a week."""

import os
from datetime import timedelta
from random import Random

import pytest

from history.wiring import Convention
from interlocking.loader import load_layout
from lineside.setup.channels import Channels, Draft
from lineside.setup.learning import learn_site
from tests.diagnostics.support import START, feed
from tests.history.support import contact
from tests.interlocking.checking.explorer import stations
from tests.interlocking.layout.test_learning import false_claims, joints, run_over, traffic

DAYS = float(os.environ.get("LEARNING_DAYS", 0.5))
SEEDS = range(int(os.environ.get("LEARNING_STATIONS", 0)))
SHUNTING = Convention("* SGE", "signal", "shunt")
LAMPS = {"stop": "RGE", "call_on": "RGE", "clear": "DGE", "shunt": "SGE", "dark": ""}


def relays(state):
    if state.kind == "section":
        return {"TR": state.state == "clear"}
    if state.kind == "point":
        ends = {"NWKR": state.state == "normal", "RWKR": state.state == "reverse"}
        return ends | {"LR": not state.locked}
    lit = LAMPS.get(state.state, "HGE")
    return {lamp: lamp == lit for lamp in ("RGE", "HGE", "DGE", "SGE")}


def logged(states):
    """As a logger that scans its inputs in turn, so that each is stamped up to 20 ms late."""
    up, delays, random = {}, {}, Random(1)
    for state in states:
        for relay, is_up in relays(state).items():
            if up.get(name := f"{state.element} {relay}") != is_up:
                up[name] = is_up
                late_ms = delays.setdefault(name, random.randrange(20))
                time = START + timedelta(milliseconds=state.at_ms + late_ms)
                yield contact(time, name, "up" if is_up else "down")


@pytest.mark.parametrize("station", ["lipa", *SEEDS])
def test_all_track_that_trains_ran_over_is_learnt_and_nothing_false(site, station):
    real = load_layout("lipa") if station == "lipa" else stations.invented_station(station)
    states = traffic(real, DAYS, "trains=200", f"failures={3 if station == 'lipa' else 0}")
    feed(site, *logged(states))
    learnt = learn_site(Channels(site, Draft(conventions=[SHUNTING])))
    used = run_over(states, real)
    assert learnt.layout or not used
    if learnt.layout:
        assert false_claims(learnt.railway, learnt.layout, real) == []
        assert joints(learnt.layout) >= used
    if station == "lipa":
        assert learnt.layout.track.machines.keys() >= {"1", "2"}
        assert learnt.layout.signals.keys() >= {"A", "D"}
