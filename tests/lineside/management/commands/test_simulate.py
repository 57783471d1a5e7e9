import json
from io import StringIO

import pytest
from django.core.management import call_command

from journal.errors import InputError
from journal.events import parse_event
from journal.validation import validate
from lineside.command import CheckFailedError


@pytest.fixture
def simulate(tmp_path):
    def run(text, layout="lipa", encoding="utf-8", stderr=None):
        path, stdout = tmp_path / "test.scenario", StringIO()
        path.write_bytes(text.encode(encoding))
        call_command("simulate", layout, str(path), stdout=stdout, stderr=stderr)
        return [json.loads(line) for line in stdout.getvalue().splitlines()]

    return run


def test_it_prints_events_that_the_journal_accepts(simulate):
    lines = simulate("1.5 set-route A C2\r\n10 expect A proceed\r\n", encoding="utf-16")

    for line in lines:
        validate(parse_event(line))
    first = {line["element"]: line["data"].get("state") for line in reversed(lines)}
    command = next(line for line in lines if line["type"] == "command.accepted")
    assert (first["SA"], first["1"], first["K4"]) == ("clear", "normal", "on")
    assert lines[0]["time"] == "2026-01-01T00:00:00.000Z"
    assert command["time"] == "2026-01-01T00:00:01.500Z"
    assert any(line["cause"] == command["id"] and line["element"] == "1" for line in lines)


def test_the_clock_stops_at_the_last_step(simulate):
    assert simulate("1 throw 1 reverse\n3 wait")[-1]["data"]["state"] == "moving"


def test_a_miss_names_its_line_and_fails(simulate):
    stderr = StringIO()

    with pytest.raises(CheckFailedError):
        simulate("# nothing is set\n1 expect A proceed", stderr=stderr)

    assert "test.scenario: line 2" in stderr.getvalue()


@pytest.mark.parametrize(("text", "layout"), [("1 jump", "lipa"), ("1 wait", "nowhere")])
def test_bad_input_is_told_from_a_miss(simulate, text, layout):
    with pytest.raises(InputError):
        simulate(text, layout)
