"""Takes and gives up holds. Each element keeps its own set of holders, so sharing is safe."""

from typing import TYPE_CHECKING

from interlocking.table.needs import Needs

if TYPE_CHECKING:
    from interlocking.logic.core import Core


def replace_holds(core: "Core", holder: str, old: Needs, new: Needs, throw: bool = True) -> None:
    """Changes what a holder holds from `old` to `new`.

    Whatever is in both stays locked. Whatever is new is held, and locked only by `lock`.
    """
    _give_up(core, holder, old, new)
    for name, position in new.points.items():
        if old.points.get(name) != position:
            core.points[name].hold(holder, position, throw)
    for name, role in new.sections.items():
        if old.sections.get(name) != role:
            core.sections[name].hold(holder, role)
    for name in new.signals:
        if name not in old.signals:
            core.signals[name].hold(holder)
    for name in new.crossings:
        if name not in old.crossings:
            core.crossing(name).hold(holder)


def _give_up(core: "Core", holder: str, old: Needs, new: Needs) -> None:
    for name, position in old.points.items():
        if new.points.get(name) != position:
            core.points[name].release(holder)
    for name, role in old.sections.items():
        if new.sections.get(name) != role:
            core.sections[name].release(holder)
    for name in old.signals:
        if name not in new.signals:
            core.signals[name].release(holder)
    for name in old.crossings:
        if name not in new.crossings:
            core.crossing(name).release(holder)


def lock_sections(core: "Core", holder: str, needs: Needs) -> None:
    for name in needs.sections:
        core.sections[name].lock(holder)


def lock(core: "Core", holder: str, needs: Needs) -> bool:
    """Locks the sections, and each point that lies right. True if that was all of them."""
    lock_sections(core, holder, needs)
    complete = True
    for name, position in needs.points.items():
        point = core.points[name]
        if point.lies(position):
            point.lock(holder)
        complete &= holder in point.state.locks
    return complete
