"""A process's privileges, as /proc tells them."""

from pathlib import Path


def fields(path):
    pairs = (line.split(":", 1) for line in path.read_text().splitlines())
    return {key: value.strip() for key, value in pairs}


def threads(pid):
    found = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        try:
            found.append(fields(task / "status"))
        except (FileNotFoundError, ProcessLookupError):  # a job's thread has ended meanwhile
            pass
    return found


def children(pid):
    found = []
    for path in Path("/proc").glob("[0-9]*/status"):
        try:
            found += [int(path.parent.name)] * (fields(path)["PPid"] == str(pid))
        except OSError:  # it has ended meanwhile
            pass
    return found


def capabilities(thread):
    """All five sets, merged."""
    merged = 0
    for key in ("CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"):
        merged |= int(thread[key], 16)
    return merged


def assert_powerless(pid, uid):
    found = threads(pid)
    assert len(found) > 1
    for thread in found:
        assert (capabilities(thread), thread["NoNewPrivs"]) == (0, "1"), thread["Name"]
        assert thread["Uid"].split() == [str(uid)] * 4, thread["Name"]
