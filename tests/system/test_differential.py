from tests.differential.compare import compare


def test_sigward_agrees_with_unbound_and_damage_gains_nothing():
    counts, unexplained = compare(2000, "ci")
    assert unexplained == []
    for outcome in ("NOERROR+AD", "NXDOMAIN+AD", "NOERROR", "NXDOMAIN", "SERVFAIL"):
        assert counts[f"both {outcome}"] > 20
