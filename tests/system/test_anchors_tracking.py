"""RFC 5011, and what else takes a zone that changes or a fast clock."""

import datetime
import re
import time

import pytest

from tests.hierarchy import servers, world
from tests.hierarchy.world import DAY
from tests.system.client import ask, eventually, outcome
from tests.system.rollover import Key, Root, checked, refusal, states, trouble

FAST = 2_000_000  # a hold-down in little more than a second
SECURE, FAILED = "NOERROR+AD", "SERVFAIL"


@pytest.fixture
def root(directory, stack):
    return Root(servers.home_in(directory), stack)


def verdict(server):
    return outcome(ask(server, "www.secure.test"))


def fresh_verdict(server):
    server.command("flush", "--all")
    return verdict(server)


def test_the_root_s_revocation_of_january_2027(root):
    old, new = root.new_key("RSASHA256"), root.new_key("RSASHA256")
    anchors = ["--managed-anchor", root.file(old.ds, new.ds)]
    root.publish([new], [old])
    with root.sigward(*anchors, speed=FAST) as server:
        assert checked(server) == {old.tag: "valid", new.tag: "valid"}
        root.publish([old.revoked(), new])
        eventually(lambda: states(server) == {old.tag: "revoked", new.tag: "valid"})
        assert fresh_verdict(server) == SECURE
        root.publish([new])
        eventually(lambda: states(server) == {old.tag: "removed", new.tag: "valid"})
        assert fresh_verdict(server) == SECURE and not trouble(server)
        assert "warning" not in server.log.read_text()

    root.publish([old], [new])  # whoever has the old key tries it, and it is still configured
    with root.sigward(*anchors) as server:
        assert verdict(server) == FAILED
        assert checked(server)[old.tag] == "removed" and trouble(server)
        assert "revoked" in refusal(server, "anchor", "add", *old.ds.split())
    with root.sigward("--trust-anchor", root.file(old.ds, new.ds)) as server:  # static, this time
        assert fresh_verdict(server) == FAILED


def test_a_whole_rollover(root):
    old, new = root.new_key(), root.new_key()
    anchors = ["--managed-anchor", root.file(old.dnskey)]
    root.publish([old])
    with root.sigward(*anchors, speed=FAST) as server:
        root.publish([old], [new])
        eventually(lambda: states(server).get(new.tag) == "valid")
        assert f"key {new.tag} is new" in server.log.read_text()
        for signing, standing_by, state in [([new], [old], "valid"), ([new], [], "missing"),
                                            ([new], [old], "valid"),
                                            ([new, old.revoked()], [], "revoked"),
                                            ([new], [], "removed")]:
            root.publish(signing, standing_by)
            eventually(lambda: states(server) == {old.tag: state, new.tag: "valid"})
            assert fresh_verdict(server) == SECURE
    with root.sigward(*anchors) as server:
        assert verdict(server) == SECURE
        root.file(new.dnskey)
        server.command("reload")
        root.file(old.dnskey)
        assert "would be revoked" in refusal(server, "reload") and fresh_verdict(server) == SECURE


def test_a_withdrawn_key_is_reported_and_can_be_learned_again(root):
    old, new = root.new_key(), root.new_key()
    root.publish([old], [new])
    with root.sigward("--managed-anchor", root.file(old.ds, new.ds), speed=FAST) as server:
        server.command("anchor", "remove", ".")
        assert "stay withdrawn" in server.command("anchor", "add", *old.ds.split())["warning"]
        eventually(lambda: states(server)[new.tag] == "valid")
        root.publish([new, old.revoked()])
        eventually(lambda: states(server)[old.tag] == "revoked")
        assert fresh_verdict(server) == SECURE


def test_a_new_key_waits_thirty_days_in_every_set(root):
    old, new = root.new_key(), root.new_key()
    anchors = ["--managed-anchor", root.file(old.ds)]

    def on_day(days):
        with root.sigward(*anchors, days=days) as server:
            return checked(server).get(new.tag), verdict(server)

    root.publish([old], [new])
    assert on_day(0) == ("pending", SECURE)
    root.publish([old])
    assert on_day(10) == (None, SECURE)
    root.publish([old], [new])
    assert on_day(20) == on_day(49) == ("pending", SECURE)
    root.publish([new], [old])  # it cannot vouch for itself
    assert on_day(51) == ("pending", FAILED)
    root.publish([old], [new])
    assert on_day(51) == ("valid", SECURE)


def test_a_hold_down_starts_again_if_its_sponsor_is_revoked(root):
    stolen, spare, new = root.new_key(), root.new_key(), root.new_key()
    anchors = ["--managed-anchor", root.file(stolen.ds, spare.ds)]
    root.publish([stolen], [spare, new])
    with root.sigward(*anchors) as server:
        assert checked(server)[new.tag] == "pending"
    root.publish([stolen.revoked(), spare], [new])
    for days, state in (20, "pending"), (40, "pending"), (51, "valid"):
        with root.sigward(*anchors, days=days) as server:
            assert checked(server) == {stolen.tag: "revoked", spare.tag: "valid", new.tag: state}


def test_only_a_key_itself_can_revoke_it(root):
    victim, other = root.new_key(), root.new_key()
    revoked = victim.revoked()

    def with_forged_signature(text):
        genuine = re.search(rf".*RRSIG\sDNSKEY.* {other.tag} \. .*\n", text)[0]
        return text + genuine.replace(f" {other.tag} . ", f" {revoked.tag} . ")

    for damage in str, with_forged_signature:
        root.publish([other], [revoked], damage=damage)
        with root.sigward("--managed-anchor", root.file(victim.ds, other.ds)) as server:
            assert checked(server) == {victim.tag: "missing", other.tag: "valid"}


def test_a_zone_with_no_key_left_fails_until_it_gets_one(root):
    old, new = root.new_key(), root.new_key()
    anchors = ["--managed-anchor", root.file(old.ds)]
    root.publish([old])
    with root.sigward(*anchors, speed=FAST) as server:
        assert verdict(server) == SECURE
        root.publish([old.revoked(), new])
        eventually(lambda: verdict(server) == FAILED)  # although it was cached
        assert states(server) == {old.tag: "revoked"} and "revoked" in trouble(server)
    with root.sigward(*anchors) as server:
        assert verdict(server) == FAILED and "is revoked" in server.log.read_text()
        server.command("anchor", "add", *new.dnskey.split())
        assert verdict(server) == SECURE and not trouble(server)
        assert states(server) == {old.tag: "revoked", new.tag: "valid"}


def test_the_keys_of_a_zone_are_bounded_and_its_timer_follows_the_ttl(root):
    key = root.new_key()
    root.publish([key], [root.new_key("ED25519") for _ in range(20)])
    with root.sigward("--managed-anchor", root.file(key.ds)) as server:
        checked(server)
        listing = server.command("anchor", "list")
        assert [k["state"] for k in listing["anchors"]] == ["valid"] + ["pending"] * 16
        then, due = (datetime.datetime.fromisoformat(listing["zones"][0][field])
                     for field in ("checked", "next_check"))
        assert abs((due - then).total_seconds() - 3600) < 30  # half its TTL would be too often


def test_a_static_anchor_is_not_tracked_but_its_failure_is_seen(root):
    old, new = root.new_key(), root.new_key()
    root.publish([old.revoked(), new])
    with root.sigward("--trust-anchor", root.file(old.ds)) as server:
        assert verdict(server) == FAILED
        eventually(lambda: trouble(server))
        assert states(server) == {old.tag: "static"}
        server.command("nta", "add", ".")
        assert verdict(server) == "NOERROR" and not trouble(server)
    assert not re.search("DNSKEY|DS", (root.directory / "state/anchors.json").read_text())


def test_files_of_bind_and_unbound_are_tracked(root):
    old, new = root.new_key(), root.new_key()
    root.publish([old], [new])
    *_, tag, algorithm, digest_type, digest = old.ds.split()
    bind = f'trust-anchors {{ . initial-ds {tag} {algorithm} {digest_type} "{digest}"; }};'
    unbound = (f"{old.dnskey.strip()} ;;state=2 [  VALID  ]\n{new.dnskey.strip()} "
               f";;state=1 [ ADDPEND ] ;;count=9 ;;lastchange={int(time.time()) - 31 * DAY}\n")
    for text, state in (bind, "pending"), (unbound, "valid"):
        with root.sigward("--trust-anchor", root.file(text)) as server:
            assert checked(server) == {old.tag: "valid", new.tag: state}
        (root.directory / "state/anchors.json").unlink()


def test_the_dates_in_iana_s_file_pass_while_it_runs(root):
    key = root.new_key()
    root.publish([key])
    *_, tag, algorithm, digest_type, digest = key.ds.split()
    until = time.strftime("%FT%T+00:00", time.gmtime(time.time() + 40 * DAY))
    path = root.file(f"""<TrustAnchor><Zone>.</Zone><KeyDigest validUntil="{until}">
        <KeyTag>{tag}</KeyTag><Algorithm>{algorithm}</Algorithm>
        <DigestType>{digest_type}</DigestType><Digest>{digest}</Digest>
        </KeyDigest></TrustAnchor>""")
    with root.sigward("--trust-anchor", path, days=39) as server:
        assert verdict(server) == SECURE
    with root.sigward("--trust-anchor", path, speed=FAST) as server:
        eventually(lambda: verdict(server) == FAILED)
        assert "out of date" in trouble(server)


def test_a_negative_anchor_is_lifted_only_once_its_fault_is_mended(root):
    key = Key(root.hierarchy.keys["secure.test."][0])
    root.publish([key], zone="secure.test.", damage=world.forge_address)
    with root.sigward("--trust-anchor", root.hierarchy.anchor, speed=600) as server:
        def listed():
            return {nta["name"]: nta for nta in server.command("nta", "list")["negative_anchors"]}

        def several_checks():
            start = listed()["ns.test."]["seconds_left"]
            eventually(lambda: listed()["ns.test."]["seconds_left"] < start - 600)

        eventually(lambda: fresh_verdict(server) == FAILED)
        server.command("nta", "add", "ns.test", "1w")  # whose fault, if any, the checks cannot see
        server.command("nta", "add", "secure.test", "1w")
        server.command("nta", "add", "www.secure.test", "1w", "--force")
        eventually(lambda: listed()["secure.test."]["seen_bogus"])
        several_checks()
        assert len(listed()) == 3 and verdict(server) == "NOERROR"

        root.publish([key], zone="secure.test.")
        eventually(lambda: "secure.test." not in listed())
        several_checks()
        assert set(listed()) == {"ns.test.", "www.secure.test."}
        server.command("nta", "add", "www.secure.test", "1m", "--force")
        eventually(lambda: verdict(server) == SECURE)
        assert "www.secure.test. has expired" in server.log.read_text()
