import collections

import pytest

from tests.differential.rewrite import play_world

pytestmark = pytest.mark.root


@pytest.mark.parametrize("kind, outcomes", [
    ("policy", ["untouched", "NXDOMAIN", "NODATA", "data", "silence", "truncated"]),
    ("dns64", ["untouched", "data", "SERVFAIL"]),
    ("both", ["untouched", "NXDOMAIN", "data"]),
])
def test_sigward_rewrites_as_bind_and_unbound_do_where_they_agree(kind, outcomes):
    cases = play_world("ci", kind, 250)
    faults = [str(case) for case in cases if case.faults()]
    assert not faults, "\n".join(faults[:5])
    counts = collections.Counter(case.kind() for case in cases)
    assert all(counts[f"agreed: {outcome}"] for outcome in outcomes), counts
