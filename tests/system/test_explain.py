"""`explain` and `cache show`."""

import socket
import subprocess
import time
from xml.etree import ElementTree

import dns.flags
import dns.name
import dns.rrset
import dns.zone
import pytest

from tests.hierarchy import servers, world
from tests.system.client import TIMEOUT, ask, eventually, outcome
from tests.system.relay import answering, stripping
from tests.system.test_ds2 import Builder

HOSTILE = dns.name.Name([b'"]; x [\x1b[2J\n&lt;\\N\xff', b"unsigned", b"test", b""])
HOSTILE_TEXT = r'"\027]0;x\007 \"]; y [&lt;<b>\\N\010\255"'


def ctl(server, *words):
    command = [servers.BUILD / "sigwardctl", "--control", server.control, *words]
    return subprocess.run(command, capture_output=True, timeout=4 * TIMEOUT)


def printed(server, *words):
    result = ctl(server, *words)
    assert result.returncode == 0, result.stderr
    assert all(32 <= byte < 127 or byte == 10 for byte in result.stdout)
    return result.stdout.decode()


def link(report, name):
    (found,) = (each for each in report["links"] if each["name"] == name)
    return found


def sets(node):
    return {rrset["type"]: rrset for rrset in node["rrsets"]}


def standing(node):
    return {(rrset["type"], rrset["verified"]) for rrset in node["rrsets"]}


def tags(hierarchy, zone):
    return [int(path.name.rpartition("+")[2]) for path in hierarchy.keys[zone]]


def drawn(server, *words):
    """What Graphviz makes of it: the lines of each box, and the edges."""
    dot = subprocess.run(["dot", "-Tsvg"], input=printed(server, "explain", "--dot", *words),
                         capture_output=True, text=True, check=True)
    groups = list(ElementTree.fromstring(dot.stdout).iterfind(".//{*}g"))
    boxes = [[text.text.replace("\xa0", " ").strip() for text in group.iterfind("{*}text")]
             for group in groups if group.get("class") == "node"]
    return boxes, {g.find("{*}title").text for g in groups if g.get("class") == "edge"}


def test_a_secure_chain_shows_what_the_zones_hold(shared, hierarchy, farm):
    report = shared.command("explain", "WWW.nsec.test", "aaaa")
    assert (report["rcode"], report["verdict"]["security"]) == ("NOERROR", "secure")
    assert (report["failure"], report["advice"], report["notes"]) == (None, None, [])
    assert [(each["name"], each["parent"], each["kind"]) for each in report["links"]] == [
        (".", None, "anchor"), ("test.", ".", "zone"), ("nsec.test.", "test.", "zone")]
    assert link(report, ".")["anchor"][0]["records"][0]["key_tag"] == tags(hierarchy, ".")[0]

    zone, (ksk, zsk) = link(report, "nsec.test."), tags(hierarchy, "nsec.test.")
    assert standing(zone) == {("DS", True), ("DNSKEY", True)}
    assert [(query["type"], query["resolver"]) for query in zone["queries"]] == [
        ("DS", farm.address), ("DNSKEY", farm.address)]
    (ds,) = sets(zone)["DS"]["records"]
    assert (ds["key_tag"], ds["algorithm"], ds["digest_type"]) == (ksk, "ECDSAP256SHA256", 2)
    assert {(key["key_tag"], key["flags"], key["entry_point"])
            for key in sets(zone)["DNSKEY"]["records"]} == {(ksk, 257, True), (zsk, 256, False)}

    (hop,) = report["hops"]
    assert sets(hop)["AAAA"]["records"] == [{"data": "2001:db8::80"}]
    signed = dns.zone.from_file(str(hierarchy.files["nsec.test."]), "nsec.test.")
    (rrsig,) = signed.find_rdataset("www", "RRSIG", "AAAA")
    start, end = (time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))
                  for moment in (rrsig.inception, rrsig.expiration))
    text = printed(shared, "explain", "www.nsec.test", "AAAA")
    assert f"signature by nsec.test. key {zsk}, {start} to {end}\n" in text
    assert "\n      `- nsec.test.: secure\n" in text and farm.address in text


@pytest.mark.parametrize("name, reason, at, where, unverified", [
    ("www.broken", "signature_invalid", "hop", "www.broken", "A"),
    ("to-broken.nsec", "signature_invalid", "hop", "www.broken", "A"),
    ("www.stripped", "rrsigs_missing", "hop", "www.stripped", "A"),
    ("nothing.no-denial", "denial_missing", "hop", "nothing.no-denial", "SOA"),
    ("www.expired", "signature_expired", "link", "expired", "DNSKEY"),
    ("www.premature", "signature_premature", "link", "premature", "DNSKEY"),
    ("www.wrong-ds", "dnskey_missing", "link", "wrong-ds", "DNSKEY"),
])
def test_a_failure_names_its_place(shared, name, reason, at, where, unverified):
    report = shared.command("explain", f"{name}.test")
    assert (report["rcode"], report["verdict"]["reason"]) == ("SERVFAIL", reason)
    assert (report["failure"]["at"], report["failure"]["name"]) == (at, f"{where}.test.")
    node = link(report, f"{where}.test.") if at == "link" else report["hops"][-1]
    assert (unverified, False) in standing(node)
    assert not any(verified for _, verified in standing(report["hops"][-1]))
    (marked,) = (line for line in report["text"] if "fails here" in line)
    assert f" {where}.test." in marked and report["verdict"]["why"] in marked
    assert f"what to do: {report['advice']}" in report["text"]


@pytest.mark.parametrize("name, rdtype", [
    (".", "DNSKEY"), ("nsec.test", "DS"), ("nsec.test", "DNSKEY"), ("www.nsec.test", "ANY"),
    ("www.nsec.test", "RRSIG"), ("odd.nsec.test", "TYPE65280"), ("large.nsec.test", "TXT"),
    ("x.hop.tld0", "A"), ("x.w0.wilds.test", "A"), ("loop.nsec.test", "A"), ("www.trap.test", "A"),
    ("nothing.optout.test", "A"), ("www.fifty-one.test", "TXT"), ("www.odd-digest.test", "A"),
    ("www.island.unsigned.test", "A"), ("x.to-child.nsec.test", "A"),
])
def test_the_verdict_is_the_one_that_clients_get(shared, name, rdtype):
    report = shared.command("explain", name, rdtype)
    secure = report["verdict"]["security"] == "secure"
    assert report["rcode"] + "+AD" * secure == outcome(ask(shared, name, rdtype))
    assert (report["queries"][0]["type"], report["type"]) == (rdtype, rdtype)
    assert all(each["queries"] for each in report["links"])
    assert len(drawn(shared, name, rdtype)[0]) == 1 + len(report["links"]) + len(report["hops"])


def test_proofs(shared):
    (hop,) = shared.command("explain", "nothing.nsec.test")["hops"]
    assert (hop["kind"], standing(hop)) == ("no_name", {("SOA", True), ("NSEC", True)})
    (hop,) = shared.command("explain", "x.wild.nsec3.test")["hops"]
    assert (hop["wildcard"], standing(hop)) == (
        "*.wild.nsec3.test.", {("A", True), ("NSEC3", True)})
    cut = link(shared.command("explain", "www.plain.nsec.test"), "plain.nsec.test.")
    assert (cut["kind"], standing(cut)) == ("insecure_cut", {("NSEC", True)})
    assert sets(cut)["NSEC"]["records"][0]["data"].endswith(" NS RRSIG NSEC")
    report = shared.command("explain", "www.x.y.deep.nsec.test")
    assert link(report, "deep.nsec.test.")["kind"] == "no_cut"
    alias = link(shared.command("explain", "www.sub.alias.nsec.test"), "alias.nsec.test.")
    assert alias["kind"] == "no_cut" and ("CNAME", True) in standing(alias)
    odd = link(shared.command("explain", "www.odd-algorithm.test"), "odd-algorithm.test.")
    assert standing(odd) == {("DS", True)} and not sets(odd)["DS"]["records"][0]["supported"]


def test_signed_records_that_were_never_checked_are_not_called_verified(start, relay):
    def pad(seen, response):
        if seen.asks("plain.nsec.test.", "DS"):
            response.authority += ask(source, "nothing.nsec3.test").authority

    source = start()
    server = start(via=[relay(pad)])
    cut = link(server.command("explain", "www.plain.nsec.test"), "plain.nsec.test.")
    assert standing(cut) == {("NSEC", True), ("NSEC3", False)}
    (hop,) = server.command("explain", "www.island.unsigned.test")["hops"]
    assert sets(hop)["A"]["signatures"] and standing(hop) == {("A", False)}


def test_each_hop_has_its_own_verdict(shared):
    report = shared.command("explain", "www.moved-away.nsec.test")
    assert [(hop["name"], hop["kind"], hop["verdict"]["security"]) for hop in report["hops"]] == [
        ("www.moved-away.nsec.test.", "alias", "secure"),
        ("www.unsigned.test.", "data", "insecure")]
    boxes, edges = drawn(shared, "www.moved-away.nsec.test")
    place = {box[0].partition(":")[0]: f"n{n}" for n, box in enumerate(boxes)}
    first = place["hop 1, www.moved-away.nsec.test., an alias"]
    second = place["hop 2, www.unsigned.test."]
    assert {f"{place['nsec.test.']}->{first}", f"{place['unsigned.test.']}->{second}",
            f"{place['test.']}->{place['unsigned.test.']}", f"{first}->{second}"} <= edges


def test_ds2_and_the_canonical_signer_name(start, stack, directory):
    b = Builder(directory)
    original = b.sign(world.Zone("signed.invalid."))
    top = b.files["test."] = b.sign(world.Zone("test.", b.ds2(original, "alias.test.")))
    b.add_copy(original, "alias.test.", "test.")
    nsd = stack.enter_context(servers.nsd(world.Hierarchy(b.files, {}, top), directory))
    server = start("--ds2-type", 65300, via=[nsd], anchors=[f"{b.keys[top][0]}.key"])

    report = server.command("explain", "www.alias.test")
    zone = link(report, "alias.test.")
    assert report["verdict"]["security"] == "secure"
    assert [each["signer_names"] for each in report["links"][:2]] == [
        ["test."], ["signed.invalid."]]
    assert [query["type"] for query in zone["queries"]] == ["DS", "DS2", "DNSKEY"]
    assert standing(zone) == {("NSEC", True), ("DS2", True), ("DNSKEY", True)}
    (ds2,) = sets(zone)["DS2"]["records"]
    (entry,) = (key for key in sets(zone)["DNSKEY"]["records"] if key["entry_point"])
    assert (ds2["signer_name"], ds2["key_tag"]) == ("signed.invalid.", entry["key_tag"])
    text = printed(server, "explain", "www.alias.test")
    assert text.count("canonical signer name signed.invalid.") == 2
    ask(server, "www.alias.test")
    assert "signer name signed.invalid." in printed(server, "cache", "show", "alias.test")


def test_each_resolver_that_was_tried_is_named(start, relay):
    liars = [relay(stripping("DNSKEY")) for _ in range(2)]
    report = start(via=liars).command("explain", "www.nsec.test")
    assert report["failure"] == {"at": "link", "name": "."}
    assert {query["resolver"] for query in link(report, ".")["queries"]} == {
        liar.address for liar in liars}


def test_a_dead_farm_is_explained_and_held(start):
    server = start("--upstream", f"127.0.0.1:{servers.free_port()}", via=[])
    report = server.command("explain", "www.nsec.test")
    assert (report["verdict"]["security"], report["failure"]["at"]) == ("indeterminate", "question")
    assert "resolver" in report["advice"] and report["queries"][0]["failure"]

    def is_held():
        ask(server, "www.nsec.test", "MX")
        return any(line.startswith("www.nsec.test. MX: failure")
                   for line in server.command("cache", "show", "www.nsec.test")["text"])
    eventually(is_held)


def test_exemptions_and_log_only_are_mentioned(start):
    server = start("--insecure", "broken.test", "--log-only")
    server.command("nta", "add", "wrong-ds.test")
    for name, words in [("www.wrong-ds.test", "negative trust anchor at wrong-ds.test."),
                        ("to-broken.nsec.test", "--insecure broken.test."),
                        ("www.home.arpa", "home.arpa. is a local zone"),
                        ("www.expired.test", "log-only")]:
        (note,) = server.command("explain", name)["notes"]
        assert words in note


def test_another_verdict_in_the_cache_is_mentioned(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert server.command("explain", "www.nsec.test")["notes"] == []
    resolver.meddle = answering("nsec.test.", "DNSKEY")
    notes = server.command("explain", "www.nsec.test")["notes"]
    assert "another verdict for this question: secure" in notes[0]
    assert "another verdict for a link: secure" in notes[1] and "`flush nsec.test.`" in notes[1]
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD", "explain changed the cache"


def test_hostile_text_stays_text(start, relay):
    records = [dns.rrset.from_text("evil.unsigned.test.", 60, "IN", "CNAME", HOSTILE.to_text()),
               dns.rrset.from_text(HOSTILE, 60, "IN", "TXT", HOSTILE_TEXT)]
    server = start(via=[relay(answering("evil.unsigned.test.", "TXT", records))])
    report = server.command("explain", "evil.unsigned.test", "TXT")
    name, text = report["hops"][1]["name"], sets(report["hops"][1])["TXT"]["records"][0]["data"]
    assert dns.name.from_text(name) == HOSTILE
    assert dns.rrset.from_text(name, 60, "IN", "TXT", text) == records[1]
    assert text in printed(server, "explain", "evil.unsigned.test", "TXT")
    boxes, _ = drawn(server, "evil.unsigned.test", "TXT")
    assert len(boxes) == 1 + len(report["links"]) + 2
    assert boxes[-1][1:] == [f"{name} TXT: unsigned", text]
    ask(server, "evil.unsigned.test", "TXT")
    assert text in printed(server, "cache", "show", "evil.unsigned.test")
    assert printed(server, "explain", name).startswith(f"{name} A: NXDOMAIN")


@pytest.mark.parametrize("words, complaint", [
    (["a..b"], "not a domain name"), (["--json5"], "not a domain name"), (["--dot"], "usage"),
    (["a", "A", "A"], "usage"), (["a", "AAA"], "not a type"), (["a", "TYPE65537"], "not a type"),
    (["a", "TYPE1x"], "not a type"), (["a", "AXFR"], "not a type"), (["a", "DS2"], "not a type"),
])
def test_bad_arguments(shared, words, complaint):
    result = ctl(shared, "explain", *words)
    assert result.returncode == 1 and complaint in result.stderr.decode()


def test_a_client_may_leave_and_so_may_sigward(sigward, relay):
    resolver = relay(lambda seen, response: [] if seen.asks("test.", "DNSKEY") else None)
    with socket.socket(socket.AF_UNIX) as stays, sigward(via=[resolver]) as server:
        with socket.socket(socket.AF_UNIX) as leaves:
            for client in (stays, leaves):
                client.connect(str(server.control))
                client.sendall(b"explain www.nsec.test\n")
            eventually(lambda: resolver.count("test.", "DNSKEY") >= 2)
        assert server.command("explain", ".", "SOA")["verdict"]["security"] == "secure"


def test_cache_show(start, hierarchy):
    server = start()
    assert printed(server, "cache", "show", "nsec.test") == "nothing is cached at nsec.test.\n"
    for rdtype in ("MX", "TYPE65000"):
        ask(server, "nsec.test", rdtype, flags=dns.flags.CD)
    shown = server.command("cache", "show", "NSEC.test")
    mx, other = shown["answers"]
    assert (mx["type"], mx["verdict"]["security"], mx["stale"]) == ("MX", "secure", False)
    assert 3000 < mx["ttl"] <= 3600 and mx["records"][0]["data"].lower() == "10 mail.example."
    assert (other["type"], other["records"][0]["section"]) == ("TYPE65000", "authority")
    assert {key["key_tag"] for key in shown["link"]["keys"]} == set(tags(hierarchy, "nsec.test."))

    ask(server, "www.expired.test")
    assert "signature has expired" in printed(server, "cache", "show", "www.expired.test")
    assert server.command("cache", "show", "expired.test")["link"]["verdict"]["security"] == "bogus"
    assert ctl(server, "cache", "show", "a..b").returncode == 1

    ask(server, "short.nsec.test")
    eventually(lambda: "stale for" in printed(server, "cache", "show", "short.nsec.test"))


def test_replies_are_bounded(start):
    server = start()
    for number in range(1000, 1040):
        ask(server, "large.unsigned.test", f"TYPE{number}")
    ask(server, "large.unsigned.test", "TXT")
    shown = server.command("cache", "show", "large.unsigned.test")
    assert (len(shown["answers"]), shown["types_omitted"]) == (32, 9)
    assert (len(shown["answers"][0]["records"]), shown["answers"][0]["records_omitted"]) == (32, 28)
    (hop,) = server.command("explain", "large.unsigned.test", "TXT")["hops"]
    assert (len(sets(hop)["TXT"]["records"]), sets(hop)["TXT"]["records_omitted"]) == (12, 48)
