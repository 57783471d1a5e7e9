"""A program that sets one document: its description comes on stdin, and the PDF goes to stdout.

typst keeps what it has set for as long as its process lives, so each document gets its own.
"""

import sys
from pathlib import Path

import typst


def main(language: str, timestamp: str) -> None:
    content = typst.compile(
        Path(__file__).with_name("document.typ").read_bytes(),
        # typst's own fonts hold Latin, Cyrillic and Greek; the machine's stand in for the rest.
        font_paths=typst.Fonts(include_system_fonts=True),
        format="pdf",
        sys_inputs={"document": sys.stdin.buffer.read().decode(), "language": language},
        timestamp=int(timestamp) if timestamp else None,
        pdf_tags=False,
    )
    sys.stdout.buffer.write(content)


if __name__ == "__main__":
    main(*sys.argv[1:])
