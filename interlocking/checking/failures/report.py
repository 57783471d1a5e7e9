"""Writes the table of failures and effects as text or JSON."""

import json
import textwrap
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

from interlocking.checking.failures.results import EFFECTS, SKIPS, FailureTable, Row
from interlocking.checking.physics.accidents import LIMITS

_WHOLE_SITE = "(site)"
_EXAMPLES_PRINTED = 5
_WIDTH = 100
_HEADINGS = (
    "Element",
    "Failure or command",
    "Cases",
    "Verdict",
    "Shown as",
    "Effects",
    "Restored by",
)
_COLUMN_WIDTHS = (12, 30, 6, 12, 22, 34, 16)


def summary(table: FailureTable) -> str:
    verdicts = {row.verdict for row in table.rows.values() if row.example}
    outcome = "no accident and no stuck route"
    if verdicts:
        outcome = f"{table.violations} violations ({', '.join(sorted(verdicts))})"
    return (
        f"{table.layout}: {outcome} in {table.cases} cases, at {table.stages} stages of"
        f" {len(table.movements)} movements. The signaller made {table.attempts} attempts to throw"
        f" a point or set a route against a train, and {table.rival_runs} second trains ran."
        f" The site was repaired {table.recoveries} times, and {table.routes_run} routes were"
        " run afterwards."
    )


def _effects(row: Row) -> list[str]:
    return [effect for effect in EFFECTS if effect in row.effects]


def _text(table: FailureTable) -> str:
    lines = [f"Failures and effects: {table.layout}", "", *_wrapped(_HEADINGS)]
    for _, rows in groupby(table.sorted_rows(), lambda row: row.element):
        lines.append("-" * (sum(_COLUMN_WIDTHS) + 2 * len(_COLUMN_WIDTHS) - 2))
        always_refused = []
        for row in rows:
            if row.effects == {"refused"} and row.example is None:
                always_refused.append(row)
            else:
                lines += _row_lines(row, row.failure, row.cases)
        if always_refused:
            names = ", ".join(row.failure for row in always_refused)
            lines += _row_lines(always_refused[0], names, sum(r.cases for r in always_refused))
    return "\n".join([*lines, *_notes(table), "", textwrap.fill(summary(table), _WIDTH), ""])


def _row_lines(row: Row, failure: str, cases: int) -> Iterator[str]:
    # That it sometimes has no effect says nothing beside the effects that it does have.
    effects = [e for e in _effects(row) if e not in ("none", "other_change")] or _effects(row)[-1:]
    return _wrapped(
        (
            row.element or _WHOLE_SITE,
            failure,
            str(cases),
            row.verdict.upper() if row.example else row.verdict.replace("_", " "),
            ", ".join(sorted(row.detected_as)),
            "; ".join(words for effect, words in EFFECTS.items() if effect in effects),
            ", ".join(sorted(row.restored_by)),
        )
    )


def _wrapped(cells: tuple[str, ...]) -> Iterator[str]:
    pairs = zip(cells, _COLUMN_WIDTHS, strict=True)
    columns = [(textwrap.wrap(cell, w, break_on_hyphens=False), w) for cell, w in pairs]
    for index in range(max(len(lines) for lines, _ in columns)):
        parts = ("".join(lines[index : index + 1]).ljust(width) for lines, width in columns)
        yield "  ".join(parts).rstrip()


def _notes(table: FailureTable) -> Iterator[str]:
    def item(text: str) -> str:
        return textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ")

    rows = table.sorted_rows()
    if beyond := [row for row in rows if row.beyond_logic]:
        yield from ("", "Accidents that no logic can prevent:")
        for row in beyond:
            causes = "; ".join(text for limit, text in LIMITS.items() if limit in row.beyond_logic)
            yield item(f"{row.element}, {row.failure}: {causes}.")
    if table.skipped:
        yield from ("", "Left out:")
        yield from (item(f"{table.skipped[k]} {SKIPS[k]}.") for k in SKIPS if table.skipped[k])
        yield from (item(f"Not run: {name}.") for name in table.not_run)
    examples = [row.example.scenario(row.example_title) for row in rows if row.example]
    for example in examples[:_EXAMPLES_PRINTED]:
        yield from ("", example.rstrip())
    if len(examples) > _EXAMPLES_PRINTED:
        yield from ("", f"--format json has all {len(examples)} failing scenarios.")


def _record(row: Row) -> dict[str, Any]:
    return {
        "element": row.element or None,
        "failure": row.failure,
        "kind": row.kind,
        "cases": row.cases,
        "verdict": row.verdict,
        "violations": row.violations,
        "detected_as": sorted(row.detected_as),
        "effects": _effects(row),
        "restored_by": sorted(row.restored_by),
        "beyond_logic": sorted(row.beyond_logic),
        "scenario": row.example.scenario(row.example_title) if row.example else None,
    }


def _json(table: FailureTable) -> str:
    document = {
        "layout": table.layout,
        "cases": table.cases,
        "violations": table.violations,
        "stages": table.stages,
        "movements": table.movements,
        "not_run": table.not_run,
        "routes_run": table.routes_run,
        "skipped": [
            {"reason": reason, "count": table.skipped[reason], "text": text}
            for reason, text in SKIPS.items()
            if table.skipped[reason]
        ],
        "rows": [_record(row) for row in table.sorted_rows()],
    }
    return json.dumps(document, ensure_ascii=False, indent=2) + "\n"


FORMATS: dict[str, Callable[[FailureTable], str]] = {"text": _text, "json": _json}
