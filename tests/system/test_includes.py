"""The linter for includes finds each kind of circle, and lets a tree without one pass."""

import pytest

from tests import includes


def tree(*pairs):
    sources = dict.fromkeys((path for pair in pairs for path in pair), "")
    for user, used in pairs:
        sources[user] += f'#include "{used}"\n'
    return sources


def test_includes_that_point_one_way_pass():
    assert not includes.faults_in(tree(
        ("control/a/x.c", "control/a/x.h"), ("control/a/x.c", "control/b/y.h"),
        ("control/main.c", "control/a/x.h"), ("control/b/y.h", "validator/z.h")))


@pytest.mark.parametrize("pairs", [
    [("control/a/x.h", "control/a/y.h"), ("control/a/y.h", "control/a/x.h")],
    [("control/a/x.c", "control/a/y.h"), ("control/a/y.c", "control/a/x.h")],
    [("control/a/x.c", "control/b/y.h"), ("control/b/z.c", "control/c/v.h"),
     ("control/c/w.c", "control/a/u.h")],
    [("control/main.c", "control/a/x.h"), ("control/a/x.c", "control/loose.h")],
    [("validator/x.c", "dataplane/y.h")],
])
def test_circles_and_upward_includes_fail(pairs):
    assert len(includes.faults_in(tree(*pairs))) == 1
