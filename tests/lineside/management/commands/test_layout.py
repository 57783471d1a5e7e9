import json
from io import StringIO

import pytest
from django.core.management import call_command

from history.layouts import layout_at
from interlocking.checking.failures.campaign import try_failures
from interlocking.checking.failures.report import FORMATS
from interlocking.loader import load_layout
from interlocking.logic.station import conditions, train_progress
from journal.errors import InputError
from journal.models import Event, Site
from lineside.command import CheckFailedError
from lineside.layout_actions import exploring
from tests.support.runs import run_scenario

LOOSE_END = """format: 1
name: yard
track:
  A: {length_m: 100, ends: [open, B]}
"""


def layout(*arguments, stderr=None):
    stdout = StringIO()
    call_command("layout", *map(str, arguments), stdout=stdout, stderr=stderr or StringIO())
    return stdout.getvalue()


def test_check_counts_what_a_sound_layout_holds():
    assert layout("check", "vrba") == "vrba: no errors, 0 warnings; 6 sections, 1 crossing\n"


def test_a_mistake_fails_the_check_and_is_bad_input_to_the_rest(tmp_path):
    (file := tmp_path / "yard.yaml").write_text(LOOSE_END)
    stderr = StringIO()
    with pytest.raises(CheckFailedError, match="has 1 error"):
        layout("check", file, stderr=stderr)
    assert f"{file}:4: error: " in stderr.getvalue()
    with pytest.raises(InputError, match="loose end"):
        layout("table", file)
    with pytest.raises(InputError, match="one of the examples"):
        layout("check", tmp_path / "missing.yaml")


def test_the_table_as_json_keeps_to_the_contract():
    routes = {
        r["name"]: r for r in json.loads(layout("table", "lipa", "--format", "json"))["routes"]
    }
    assert sum(route["kind"] != "shunt" for route in routes.values()) == 8
    assert routes["A-C2"]["points"] == {"1": "reverse", "4": "normal"}
    assert routes["A-C2"].keys() >= {
        "start",
        "destination",
        "sections",
        "overlaps",
        "flank",
        "conflicts",
    }


def test_the_name_of_the_output_chooses_the_format(tmp_path):
    layout("table", "lipa", "--output", tmp_path / "lipa.XLSX")
    assert (tmp_path / "lipa.XLSX").read_bytes().startswith(b"PK")
    with pytest.raises(InputError, match="give another --output"):
        layout("table", "lipa", "--output", tmp_path / "nowhere" / "lipa.txt")


def test_explore_saves_a_failure_that_can_be_judged_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no violation and no stuck route in 200 steps" in layout(
        "explore", "lipa", "--steps", 200
    )
    with monkeypatch.context() as patch:
        patch.setattr(conditions, "crossings_protected", lambda *_: True)
        with pytest.raises(CheckFailedError, match=r"saved as lipa-seed-3\.scenario"):
            layout("explore", "lipa", "--seed", 3)
        with pytest.raises(CheckFailedError, match="crossing_open_ahead"):
            layout("explore", "lipa", "--scenario", "lipa-seed-3.scenario")
    assert "no violation" in layout("explore", "lipa", "--scenario", "lipa-seed-3.scenario")
    call_command("simulate", "lipa", "lipa-seed-3.scenario", stdout=StringIO())


@pytest.mark.parametrize(
    ("steps", "error", "words"),
    [
        ("1 expect A proceed", CheckFailedError, "line 1"),
        ("1 train 1 T1", InputError, "line 1"),
        ("1 jump", InputError, "unknown verb"),
    ],
)
def test_a_scenario_is_held_to_its_own_checks_too(tmp_path, steps, error, words):
    (file := tmp_path / "own.scenario").write_text(steps)
    with pytest.raises(error, match=words):
        layout("explore", "lipa", "--scenario", file)


def test_explore_prints_the_table_of_failures_and_effects(tmp_path, monkeypatch):
    (file := tmp_path / "halt.yaml").write_text(
        """
        format: 1
        name: halt
        track:
          W: {length_m: 1000, ends: [open, T]}
          T: {length_m: 900, ends: [W, open]}
        signals:
          A: {kind: exit, from: W, into: T}
          B: {kind: exit, from: T, into: W}
        """
    )
    monkeypatch.setattr(exploring, "usable_cores", lambda: 2)
    text = layout("explore", file, "--failures")
    assert text.strip() == FORMATS["text"](try_failures(load_layout(file))).strip()
    assert "a cleared signal goes to Stop" in text
    assert "no accident and no stuck route" in " ".join(text.split())

    monkeypatch.setattr(train_progress, "left_in_sequence", lambda *_: False)
    with pytest.raises(CheckFailedError, match="went wrong"):
        layout("explore", file, "--failures", "--route", "A-T", "--output", tmp_path / "t.json")
    rows = json.loads((tmp_path / "t.json").read_text())["rows"]
    assert "stuck" in {row["verdict"] for row in rows}


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--failures --route A-C", "did you mean"),
        ("--route A-C1", "goes with --failures"),
        ("--failures --output nowhere/table.txt", "no such folder"),
    ],
)
def test_explore_names_a_wrong_option_before_it_starts(words, advice):
    with pytest.raises(InputError, match=advice):
        layout("explore", "lipa", *words.split())


def test_an_accident_beyond_any_logic_is_reported_but_passes(tmp_path):
    (file := tmp_path / "forced.scenario").write_text(
        "0 train 1 S1 toward=T1\n1 force-throw 1 reverse"
    )
    assert "beyond any logic at 1 s: Train 1 derailed" in layout(
        "explore", "lipa", "--scenario", file
    )


def test_load_creates_the_site_and_records_each_layout_once(db):
    assert "now has" in layout("load", "lipa", "--site", "lipa", "--simulate")
    assert "already has" in layout("load", "lipa", "--site", "lipa")
    site = Site.objects.get(code="lipa")
    assert (site.name, site.timezone, site.simulated) == ("Lipa", "Europe/Belgrade", True)
    assert Event.objects.filter(site=site).count() == 1
    layout("load", "lipa", "--site", "lipa", "--reporting-delay", "2,5")
    assert layout_at(site).settings.reporting_delay_s == 2.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--simulate"], "records real equipment"),
        (["--timezone", "UTC"], "is in Europe/Belgrade"),
        (["--reporting-delay", "nan"], "from 0 to 60"),
    ],
)
def test_load_refuses_what_does_not_fit_the_site(site, options, words):
    with pytest.raises(InputError, match=words):
        layout("load", "lipa", "--site", "lipa", *options)
    assert layout_at(site) is None


def test_load_is_refused_while_a_route_is_locked(site):
    run_scenario(site, "lipa", "1 set-route A C1\n10 wait")
    with pytest.raises(InputError, match="A-C1"):
        layout("load", "vrba", "--site", "lipa")
