"""What becomes of the cache when an anchor's keys change."""

import pytest

from tests.hierarchy import servers
from tests.system.client import ask, eventually, outcome
from tests.system.rollover import Key, Root, checked, states

SECURE = "NOERROR+AD"
NAME = "www.secure.test"


@pytest.fixture
def root(directory, stack):
    return Root(servers.home_in(directory), stack)


def verdict(server, name=NAME):
    return outcome(ask(server, name))


def is_cached(server, name=NAME):
    return bool(server.command("cache", "show", name)["answers"])


def trust(root, server, *keys):
    root.file(*(key.ds for key in keys))
    server.command("reload")


@pytest.mark.parametrize("rolled", [True, False])
def test_a_revocation_keeps_the_cache(root, rolled):
    old, new = root.new_key(), root.new_key()
    anchors = ["--managed-anchor", root.file(old.ds, new.ds)]
    root.publish(*(([new], [old]) if rolled else ([old], [new])))
    with root.sigward(*anchors, speed=3600) as server:
        checked(server)
        assert verdict(server) == SECURE
        root.publish([old.revoked(), new])
        eventually(lambda: states(server)[old.tag] == "revoked")
        eventually(lambda: not server.command("cache", "show", ".")["link"])
        assert is_cached(server)


def test_an_added_key_drops_only_failures_and_sentinels(root):
    old, new = root.new_key(), root.new_key()
    root.publish([old])
    with root.sigward("--trust-anchor", root.file(old.ds)) as server:
        sentinel = f"root-key-sentinel-not-ta-{new.tag:05}.secure.test"
        assert (verdict(server), verdict(server, sentinel)) == (SECURE, "NXDOMAIN+AD")
        root.publish([new], [old])
        server.command("flush", ".")
        assert verdict(server, "nothing") == "SERVFAIL"
        server.command("anchor", "add", *new.ds.split())
        assert is_cached(server)
        assert verdict(server, "nothing") == "NXDOMAIN+AD"
        assert verdict(server, sentinel) == "SERVFAIL"


@pytest.mark.parametrize("signers, stays", [("both", True), ("new", True), ("old", False)])
def test_a_removed_key_takes_only_what_no_other_vouches_for(root, signers, stays):
    old, new = root.new_key(), root.new_key()
    root.publish(*{"both": ([old, new], []), "new": ([new], [old]), "old": ([old], [new])}[signers])
    with root.sigward("--trust-anchor", root.file(old.ds, new.ds)) as server:
        assert verdict(server) == SECURE
        trust(root, server, new)
        assert is_cached(server) == stays
        assert verdict(server) == (SECURE if stays else "SERVFAIL")


def test_an_answer_is_not_saved_by_a_later_set_of_other_keys(root):
    old, new = root.new_key(), root.new_key()
    root.publish([old], [new])
    with root.sigward("--trust-anchor", root.file(old.ds, new.ds)) as server:
        assert verdict(server) == SECURE
        root.hierarchy.keys["."] = [old.base, root.new_key().base]
        root.publish([new], [old])
        server.command("flush", ".")
        assert verdict(server, "nothing") == "NXDOMAIN+AD" and is_cached(server)
        trust(root, server, new)
        assert not is_cached(server)


def test_what_the_removed_key_itself_has_signed_goes(root):
    new, zone_key = root.new_key(), Key(root.hierarchy.keys["."][1])
    root.publish([new])
    with root.sigward("--trust-anchor", root.file(zone_key.ds, new.ds)) as server:
        assert verdict(server) == SECURE
        trust(root, server, new)
        assert not is_cached(server)


def test_a_snapshot_loads_after_a_change_but_does_not_show_what_it_rests_on(root):
    old, spare, new = root.new_key(), root.new_key(), root.new_key()
    root.publish([new], [old, spare])
    words = list(map(str, ["--upstream", root.farm.address, "--state-dir", root.directory / "state",
                           "--trust-anchor", root.file(old.ds, spare.ds, new.ds)]))
    with servers.sigward(words, root.directory) as server:
        assert verdict(server) == SECURE
        trust(root, server, spare, new)
    with servers.sigward(words, root.directory) as server:
        assert is_cached(server)
        trust(root, server, old, spare, new)
        assert is_cached(server)
        trust(root, server, new)
        assert not is_cached(server)
