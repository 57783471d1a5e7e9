import os
import sys

from lineside import cli


def test_the_demo_keeps_its_seals_out_of_the_real_installations_folder(tmp_path, monkeypatch):
    real = {"LINESIDE_HOME": str(tmp_path), "LINESIDE_SEAL_FOLDER": str(tmp_path / "vault")}
    started_with = {}
    monkeypatch.setattr(os, "environ", dict(real))
    monkeypatch.setattr(sys, "argv", ["lineside", "demo"])
    monkeypatch.setattr(cli.django, "setup", lambda: started_with.update(os.environ))
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli, "execute_from_command_line", lambda _: None)
    cli.main()
    assert started_with["LINESIDE_HOME"] == str(tmp_path / "demo")
    assert "LINESIDE_SEAL_FOLDER" not in started_with
