"""interface.txt holds the names in docs/public-interface.md. It only ever grows."""

from pathlib import Path

from tests.formats.interface import offered

PROMISED = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())


def test_exactly_what_was_promised_is_offered(site):
    names = offered(site)
    gone, new = sorted(PROMISED - names), sorted(names - PROMISED)
    assert not gone, "\n".join(["Programs rely on these:", *gone])
    assert not new, "\n".join(["If these are to stay for ever, add them to interface.txt:", *new])
