"""Finding the processes that a test started, by descent from the one it holds."""

from pathlib import Path


def _read(pid, name):
    try:
        return Path(f"/proc/{pid}/{name}").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def is_running(pid):
    return _read(pid, "stat").rpartition(") ")[2][:1] not in ("", "Z")


def children(pid):
    threads = [path.name for path in Path(f"/proc/{pid}/task").glob("*")]
    found = (_read(pid, f"task/{thread}/children").split() for thread in threads)
    return [int(child) for some in found for child in some if is_running(child)]


def arguments(pid):
    return _read(pid, "cmdline").split("\0")[:-1]


def roles(supervisor_pid):
    lines = {child: arguments(child) for child in children(supervisor_pid)}
    return {line[-1]: child for child, line in lines.items() if "--role" in line}
