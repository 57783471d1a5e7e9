import os
import sys

import pytest

from lineside import cli
from tests.support.commands import command_parsers


def test_the_demo_keeps_its_seals_out_of_the_real_installations_folder(tmp_path, monkeypatch):
    real = {"LINESIDE_HOME": str(tmp_path), "LINESIDE_SEAL_FOLDER": str(tmp_path / "vault")}
    started_with = {}
    monkeypatch.setattr(os, "environ", dict(real))
    monkeypatch.setattr(sys, "argv", ["lineside", "demo"])
    monkeypatch.setattr(cli.django, "setup", lambda: started_with.update(os.environ))
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli, "execute_from_command_line", lambda _: None)
    cli.main()
    assert started_with["LINESIDE_HOME"] == str(tmp_path / "demo")
    assert "LINESIDE_SEAL_FOLDER" not in started_with


def test_an_unknown_command_exits_2_and_lists_the_known_ones(installation):
    error = installation.run("verfy", expect=2).stderr
    assert "there is no command 'verfy'" in error
    assert "  verify " in error


@pytest.mark.parametrize(
    ("command", "variables", "advice"),
    [
        ("runserver", {}, "use `lineside up`"),
        ("verify", {"LINESIDE_LOG_LEVEL": "loud"}, "LINESIDE_LOG_LEVEL cannot be understood"),
    ],
)
def test_what_cannot_work_is_refused_in_one_line(installation, command, variables, advice):
    installation.env |= variables
    [line] = installation.run(command, expect=2).stderr.splitlines()
    assert advice in line


def test_no_command_takes_a_shortened_option():
    assert [name for name, parser in command_parsers().items() if parser.allow_abbrev] == []
