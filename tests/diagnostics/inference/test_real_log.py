"""A real main line's relay log, as it is and with incidents edited into it."""

import csv
import io
from collections import Counter
from datetime import datetime, timedelta

import pytest
from django.core.management import call_command

from diagnostics.inference.models import Suspicion
from diagnostics.models import Alarm
from diagnostics.trains.models import Passage
from history.events import standing_events

UP, DOWN = "DN to UP", "UP to DN"
# The first two days hold the bobbing, three of the signallers' own Stops, and 130 trains.
_END = datetime.fromisoformat("2000-01-03")
BOBBING = ("false_occupation", "TA-1")


class Log:
    def __init__(self, path):
        with path.open() as file:
            rows = [
                (datetime.fromisoformat(e["dt"]), e["asset"], e["transition"])
                for e in csv.DictReader(file)
            ]
        self.whole = sorted(rows)
        self.rows = [each for each in self.whole if each[0] < _END]

    def at(self, section, train, moved=DOWN):
        """When a train entered a section, or with UP left it."""
        return [e[0] for e in self.whole if e[1:] == (f"{section} TR", moved)][train]

    def add(self, time, after_s, *changes):
        self.rows += [(time + timedelta(seconds=after_s), *each) for each in changes]

    def drop(self, start, end, name=""):
        self.rows = [e for e in self.rows if not (start <= e[0] <= end and e[1].startswith(name))]

    def states_at(self, time):
        return {name: moved for at, name, moved in self.whole if at <= time}.items()

    def ingest(self, folder, *options, keep=lambda name: True, shift_s=0):
        path = folder / f"log{len(list(folder.iterdir()))}.csv"
        with path.open("w") as file:
            shift = timedelta(seconds=shift_s)
            rows = sorted((name, at + shift, moved) for at, name, moved in self.rows if keep(name))
            lines = [(n, at.isoformat(" ", "milliseconds"), moved) for n, at, moved in rows]
            csv.writer(file).writerows([("asset", "dt", "transition"), *lines])
        run("ingest", path, "--rows", "relays", "--timezone", "UTC", *options)


def run(command, *arguments):
    output = io.StringIO()
    call_command(command, *map(str, arguments), "--site", "lipa", stdout=output, stderr=output)


def found(site):
    assert not site.projection_failures.exists()
    alarms = Alarm.objects.filter(site=site, origin__in=("inferred", "safety"))
    return list(alarms.order_by("raised_at").values_list("code", "element"))


@pytest.fixture
def log(outside_data):
    return Log(outside_data / "centrix" / "relay-log.csv")


def test_incidents_are_found_and_the_loggers_troubles_are_not(site, log, tmp_path):
    # S4 stays red for a train.
    log.drop(log.at("TD", 9) + timedelta(seconds=2), log.at("TD", 10) + timedelta(seconds=2), "S4 ")
    # TE loses a train for 12 s, and TG-1 never sees another.
    log.add(log.at("TE", 20), 18, ("TE TR", UP))
    log.add(log.at("TE", 20), 30, ("TE TR", DOWN))
    log.drop(log.at("TG-1", 30), log.at("TG-1", 30, UP), "TG-1")
    # The logger is away from the middle of one train to that of another, and sends all again.
    away, back = log.at("TD", 40) + timedelta(seconds=20), log.at("TF-2", 44) + timedelta(seconds=9)
    log.drop(away, back)
    for number, change in enumerate(log.states_at(back)):
        log.add(back, number * 0.02, change)
    # It restarts under a train, and later loses hours with no word.
    moment = log.at("TC-1", 55) + timedelta(seconds=3)
    log.add(moment, 0, *log.states_at(moment))
    log.drop(log.at("TC-2", 60) + timedelta(seconds=15), log.at("TG-2", 75) + timedelta(seconds=3))
    # TB-2 fails at night.
    night = datetime.fromisoformat("2000-01-02 07:30")
    log.add(night, 0, ("TB-2 TR", DOWN), ("S2 DGE", DOWN), ("S2 RGE", UP))
    log.add(night, 40, ("TB-2 TR", UP), ("S2 DGE", UP), ("S2 RGE", DOWN))
    log.ingest(tmp_path)
    run("learn", "--apply")
    assert Counter(found(site)) == Counter(
        [
            BOBBING,
            ("passed_at_stop", "S4"),
            ("train_lost", "TE"),
            ("train_lost", "TF-2"),
            ("false_occupation", "TB-2"),
        ]
    )


def test_a_log_split_between_two_clocks_gives_the_same_once_corrected(site, log, tmp_path):
    def is_west(name):
        return name[:2] in ("TA", "TB", "TC", "TD", "S1", "S2", "S3", "S4")

    log.ingest(tmp_path, "--source", "west", keep=is_west)
    east = {"keep": lambda name: name == "TD TR" or not is_west(name), "shift_s": 40}
    log.ingest(tmp_path, "--source", "east", **east)
    run("clock", "--source", "east", "--ahead", 40.1, "--reason", "compared")
    run("learn", "--apply")
    assert found(site) == [BOBBING]
    trains = Passage.objects.filter(site=site, ending="left")
    assert {len(each.sections) for each in trains} == {14}
    assert trains.count() == sum(each[1:] == ("TI TR", UP) for each in log.rows)
    correction = standing_events(site).get(type="clock.corrected")
    run("corrections", "--undo", correction.position, "--reason", "x")
    assert found(site) == [BOBBING]
    assert Suspicion.objects.filter(site=site, doubt="clocks").count() > 50
