"""Cuts a failing list of steps down to the few that matter."""

from collections.abc import Callable

from interlocking.simulator.scenario.steps import ScenarioStep

Fails = Callable[[list[ScenarioStep]], bool]

# Each attempt is a whole run, so a stubborn case is left longer than it might be.
_ATTEMPTS = 3000
_PAUSES_MS = (1000, 5000, 30_000)


def shrink(steps: list[ScenarioStep], fails: Fails) -> list[ScenarioStep]:
    """The fewest steps and shortest pauses found that still fail.

    `fails` says whether a list of steps still shows the same violation.
    """
    attempts = iter(range(_ATTEMPTS))

    def still_fails(candidate: list[ScenarioStep]) -> bool:
        return next(attempts, None) is not None and fails(candidate)

    while True:
        smaller = _with_shorter_pauses(_without_needless_steps(steps, still_fails), still_fails)
        if smaller == steps:
            return steps
        steps = smaller


def _without_needless_steps(steps: list[ScenarioStep], fails: Fails) -> list[ScenarioStep]:
    """Tries to do without ever shorter stretches. The other steps keep their times."""
    size = len(steps)
    while size > 1:
        size, index = (size + 1) // 2, 0
        while index < len(steps):
            candidate = steps[:index] + steps[index + size :]
            if fails(candidate):
                steps = candidate
            else:
                index += size
    return steps


def _with_shorter_pauses(steps: list[ScenarioStep], fails: Fails) -> list[ScenarioStep]:
    """Shortens each pause to the least round figure that will do."""
    for index in range(len(steps)):
        pause_ms = steps[index].at_ms - (steps[index - 1].at_ms if index else 0)
        for shorter_ms in (*_PAUSES_MS, pause_ms // 1000 * 1000):
            if 0 < (saved_ms := pause_ms - shorter_ms) < pause_ms:
                earlier = [step._replace(at_ms=step.at_ms - saved_ms) for step in steps[index:]]
                if fails(steps[:index] + earlier):
                    steps = steps[:index] + earlier
                    break
    return steps
