import json

from interlocking.checking.explorer.rounds import judge_steps
from interlocking.checking.failures import report
from interlocking.checking.failures.campaign import Campaign
from interlocking.checking.failures.movements import Movements
from interlocking.logic.station import point, release
from interlocking.simulator.scenario.steps import parse_scenario
from tests.interlocking.sites import site

LIPA = site("lipa")


def tried(layout, movement, *failures):
    campaign = Campaign(layout)
    (chosen,) = (each for each in campaign.movements.listed() if each.name == movement)
    campaign.try_movement(chosen, lambda each: f"{each.element} {each.name}" in failures)
    return campaign.table


def test_every_route_is_run_alone_and_with_each_that_it_touches():
    names = {movement.name for movement in Movements(LIPA).listed(["A-C1"])}
    assert names >= {"A-C1", "A-C1, long train", "A-C1, called on", "A-C1 and C1-LE"}
    assert {"from A1", "from A1 and from C2"} <= {m.name for m in Movements(site("vrba")).listed()}


def test_the_table_says_how_each_failure_shows_and_what_it_does():
    failures = ("S1 sensor", "A aux-red", "1 force-throw reverse", "K4 a wagon rolls from T4")
    table = tried(LIPA, "A-C2", *failures, "C2 release-route")
    rows = json.loads(report.FORMATS["json"](table))["rows"]
    rows = {f"{row['element']} {row['failure']}": row for row in rows}

    sensor = rows["S1 sensor"]
    assert (sensor["verdict"], "sensor_failed" in sensor["detected_as"]) == ("safe", True)
    assert {"signal_to_stop", "passed_at_stop", "stays_locked"} <= {*sensor["effects"]}
    assert "release-route" in sensor["restored_by"]
    assert (rows["A aux-red"]["effects"], rows["A aux-red"]["cases"]) == (["none"], 1)
    assert rows["1 force-throw reverse"]["effects"] == ["refused"]
    assert "wagon_stopped" in rows["K4 a wagon rolls from T4"]["effects"]
    assert table.routes_run >= 12
    assert "later stages of a lasting failure" in report.FORMATS["text"](table)


def test_an_accident_comes_with_a_scenario_that_shows_it_again(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(release, "must_wait", lambda _: False)
        row = tried(LIPA, "A-C1", "A release-route").rows["A", "release-route"]
        steps = parse_scenario(row.example.scenario(row.example_title))
        assert row.verdict == "accident"
        assert (
            judge_steps(LIPA, steps, with_monitor=False).failure.violation == row.example.violation
        )
    assert judge_steps(LIPA, steps).failure is None


def test_a_route_that_cannot_be_set_again_after_the_repair_is_stuck(monkeypatch):
    monkeypatch.setattr(point.PointLogic, "do_unblock", lambda _: None)
    assert tried(LIPA, "B1-LW", "1 block").rows["1", "block"].verdict == "stuck"
