import pytest

from journal.errors import InputError
from tests.interlocking.layout.test_importing import fork2
from tests.lineside.management.commands.test_layout import layout


def test_convert_writes_a_sound_layout_and_never_over_its_source(tmp_path):
    source, output = tmp_path / "yard.railml", tmp_path / "yard.yaml"
    source.write_text(fork2())

    said = layout("convert", source, "--output", output)

    assert "holds 1 point, 3 signals" in said
    assert "- train detection is invented" in said
    assert "no errors" in layout("check", output)
    with pytest.raises(InputError, match="is the file to convert"):
        layout("convert", source, "--output", source)
    with pytest.raises(InputError, match="a layout file already"):
        layout("convert", output, "--output", source)
    assert source.read_text() == fork2()
