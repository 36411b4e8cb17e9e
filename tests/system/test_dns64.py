"""DNS64 (RFC 6147), and local data."""

import contextlib
import ipaddress
import subprocess

import dns.flags
import dns.rcode
import dns.rdatatype
import dns.reversename
import dns.rrset
import pytest

from tests.hierarchy import servers, world
from tests.hierarchy.world import Nsec3, Zone
from tests.system.client import ask, data, ede, outcome, types
from tests.system.relay import Relay
from tests.system.signing import signed
from tests.system.test_ds2 import AwareFarm, Builder

CONTENT = """
v4 A 192.0.2.33
brief 5 A 192.0.2.34
long 86000 A 192.0.2.35
both A 192.0.2.1
both AAAA 2001:db8::80
mapped A 192.0.2.2
mapped AAAA ::ffff:192.0.2.2
only-mapped AAAA ::ffff:192.0.2.3
some A 192.0.2.4
some AAAA 2001:db8:bad::1
some AAAA 2001:db8::4
private A 10.1.2.3
partly A 10.1.2.3
partly A 192.0.2.5
text TXT nothing
alias CNAME v4
*.wild A 192.0.2.7
wild AAAA 2001:db8::7
*.wild-both A 192.0.2.8
*.wild-both AAAA 2001:db8::8
*.wild-alias CNAME v4
wild-alias AAAA 2001:db8::9
to-signed CNAME v4.nsec3.test.
@ A 192.0.2.9
@ AAAA 2001:db8::9
moved DNAME plain.test.
"""
PREFIX = "64:ff9b::/96,exclude=2001:db8:bad::/48,exclude=10.0.0.0/8,exclude=::ffff:0:0/96"
ZONES = ["nsec.test", "nsec3.test", "plain.test"]


@pytest.fixture(scope="module")
def world64(directory):
    home = servers.home_in(directory)
    hierarchy = world.sign([
        *world.top_zones(),
        Zone("nsec.test.", CONTENT),
        Zone("child.nsec.test.", CONTENT),
        Zone("nsec3.test.", CONTENT, nsec3=Nsec3(1, "ab")),
        Zone("plain.test.", CONTENT, algorithm=None),
        Zone("forged.test.", damage=world.forge_address),
        Zone("2.0.192.in-addr.arpa.", "33 PTR v4.nsec.test.", algorithm=None),
    ], home)
    with servers.nsd(hierarchy, home) as nsd:
        yield hierarchy, nsd


@pytest.fixture(scope="module")
def farm64(world64, directory):
    with servers.farm(*world64, directory,
                      clauses=' local-zone: "2.0.192.in-addr.arpa." nodefault') as server:
        yield server


@pytest.fixture(scope="module")
def running(sigward, world64, farm64):
    return lambda *flags, via=farm64: sigward(*flags, via=[via], anchors=[world64[0].anchor])


@pytest.fixture(scope="module")
def nat64(running):
    with running("--dns64", PREFIX,
                 "--local-data", "router.lan A 192.0.2.254",
                 "--local-data", "Router.lan. 60 IN TXT \"Two Words\"",
                 "--local-data", "router.lan IN 1m MX 5 mail.lan ; a comment",
                 "--local-data", "*.all.lan A 192.0.2.253",
                 "--local-data", "near.lan CNAME router.lan",
                 "--local-data", "far.lan CNAME alias.nsec.test",
                 "--local-data", "gone.lan CNAME nothing.nsec.test",
                 "--local-data", "forged.lan CNAME www.forged.test",
                 "--local-data", "loop.lan CNAME loop.lan") as server:
        yield server


def questions_asked(server):
    """Without the retries: a DS that was asked for on a wrong guess may outlast the answer."""
    stats = server.command("stats")
    return stats["upstream_queries"] - stats["upstream_timeouts"]


def twice(server, name, rdtype="AAAA", **options):
    """A miss and a hit must say the same, and the hit costs the farm nothing."""
    first = ask(server, name, rdtype, **options)
    asked = questions_asked(server)
    second = ask(server, name, rdtype, **options)
    assert questions_asked(server) <= asked
    assert (outcome(first), first.answer) == (outcome(second), second.answer)
    return first


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("label, expected", [
    ("v4", ["64:ff9b::c000:221"]),
    ("alias", ["64:ff9b::c000:221"]),
    ("x.wild", ["64:ff9b::c000:207"]),
    ("v4.moved", ["64:ff9b::c000:221"]),
    ("mapped", ["64:ff9b::c000:202"]),
    ("some", ["2001:db8::4"]),
    ("partly", ["64:ff9b::c000:205"]),
    ("only-mapped", []),
])
def test_records_are_made_or_left_out(nat64, zone, label, expected):
    response = twice(nat64, f"{label}.{zone}")
    result = "NOERROR" if zone == "plain.test" or label == "v4.moved" else "NOERROR+AD"
    assert (outcome(response), data(response.answer, "AAAA")) == (result, expected)
    assert outcome(ask(nat64, f"{label}.{zone}", "AAAA", do=False, flags=dns.flags.AD)) == "NOERROR"
    assert "RRSIG" not in types(response.answer) | types(response.authority)
    chain = response.resolve_chaining()
    assert bool(chain.answer) == bool(expected)


@pytest.mark.parametrize("label, result, addresses", [
    ("both", "NOERROR+AD", ["2001:db8::80"]),
    ("text", "NOERROR+AD", []),
    ("private", "NOERROR+AD", []),
    ("nothing", "NXDOMAIN+AD", []),
])
def test_the_rest_keeps_its_signatures(nat64, label, result, addresses):
    response = twice(nat64, f"{label}.nsec.test")
    assert (outcome(response), data(response.answer, "AAAA")) == (result, addresses)
    assert "RRSIG" in types(response.answer) | types(response.authority)


def test_the_ttl_is_the_lesser_of_the_address_and_the_denial(nat64):
    def negative_ttl():
        denial = ask(nat64, "long.nsec.test", "AAAA", flags=dns.flags.CD).authority
        return next(rrset.ttl for rrset in denial if types([rrset]) == {"SOA"})

    assert negative_ttl() >= ask(nat64, "long.nsec.test", "AAAA").answer[0].ttl >= negative_ttl()
    assert ask(nat64, "brief.nsec.test", "AAAA").answer[0].ttl <= 5


def test_a_client_that_validates_gets_the_denial(nat64):
    response = ask(nat64, "v4.nsec.test", "AAAA", flags=dns.flags.CD)
    assert not response.answer and "NSEC" in types(response.authority)
    assert ask(nat64, "v4.nsec.test", "AAAA", do=False, flags=dns.flags.CD).answer
    assert data(ask(nat64, "mapped.nsec.test", "AAAA", flags=dns.flags.CD).answer, "AAAA")


def test_ipv4only_arpa_and_reverse_names(nat64):
    assert data(twice(nat64, "ipv4only.arpa").answer, "AAAA") == [
        "64:ff9b::c000:aa", "64:ff9b::c000:ab"]
    assert data(twice(nat64, "ipv4only.arpa", "A").answer) == ["192.0.0.170", "192.0.0.171"]
    assert outcome(twice(nat64, "x.ipv4only.arpa")) == "NXDOMAIN"
    special = twice(nat64, dns.reversename.from_address("64:ff9b::c000:aa"), "PTR")
    assert data(special.answer, "PTR") == ["ipv4only.arpa."]
    response = twice(nat64, dns.reversename.from_address("64:ff9b::c000:221"), "PTR")
    assert data(response.answer, "CNAME") == ["33.2.0.192.in-addr.arpa."]
    assert data(response.answer, "PTR") == ["v4.nsec.test."]


def test_every_prefix_length_of_rfc_6052(running):
    examples = {  # its section 2.4
        "2001:db8::/32": "2001:db8:c000:221::",
        "2001:db8:100::/40": "2001:db8:1c0:2:21::",
        "2001:db8:122::/48": "2001:db8:122:c000:2:2100::",
        "2001:db8:122:300::/56": "2001:db8:122:3c0:0:221::",
        "2001:db8:122:344::/64": "2001:db8:122:344:c0:2:2100:0",
        "2001:db8:122:344::/96": "2001:db8:122:344::192.0.2.33",
    }
    with running(*(word for prefix in examples for word in ("--dns64", prefix))) as server:
        made = data(ask(server, "v4.nsec.test", "AAAA").answer, "AAAA")
        assert {*map(ipaddress.ip_address, made)} == {*map(ipaddress.ip_address, examples.values())}
        for address in made:
            response = ask(server, dns.reversename.from_address(address), "PTR")
            assert data(response.answer, "PTR") == ["v4.nsec.test."]


def test_each_group_has_its_own_prefix(running):
    with running("--client-group", "mobile,127.0.1.0/24", "--client-group", "fixed,127.0.1.7",
                 "--dns64", "64:ff9b::/96,group=mobile") as server:
        for source, expected in [("127.0.1.1", ["64:ff9b::c000:221"]), ("127.0.1.7", []),
                                 ("127.0.0.1", []), ("127.0.1.1", ["64:ff9b::c000:221"])]:
            response = ask(server, "v4.nsec.test", "AAAA", source=source)
            assert data(response.answer, "AAAA") == expected


def test_nothing_is_made_from_a_bogus_answer(nat64):
    assert outcome(ask(nat64, "www.forged.test", "AAAA")) == "SERVFAIL"
    unchecked = ask(nat64, "www.forged.test", "AAAA", do=False, flags=dns.flags.CD)
    assert (outcome(unchecked)[:7], unchecked.answer) == ("NOERROR", [])


@contextlib.contextmanager
def behind(running, farm, meddle, *flags):
    with Relay(farm, meddle).serving() as relay:
        with running("--dns64", "64:ff9b::/96", *flags, via=relay) as server:
            yield server


def make_up_aaaa(seen, response):
    question = seen.query.question[0]
    if question.rdtype == dns.rdatatype.AAAA:
        response.answer = [dns.rrset.from_text(question.name, 60, "IN", "AAAA", "64:ff9b::bad")]
        response.authority = []


def test_a_stripped_record_does_not_force_translation(running, farm64):
    def meddle(seen, response):
        make_up_aaaa(seen, response)
        if seen.asks("both.nsec.test.", "AAAA"):
            response.answer = []

    with behind(running, farm64, meddle) as server:
        for name in ("both.nsec.test", "both.nsec3.test", "some.nsec.test", "nsec3.test",
                     "x.wild-both.nsec.test", "x.wild-both.nsec3.test", "x.y.wild-both.nsec3.test",
                     "x." * 100 + "wild-both.nsec3.test"):
            assert outcome(ask(server, name, "AAAA")) == "SERVFAIL"
        for name in ("v4.nsec.test", "alias.nsec3.test"):  # from the A record, not from the farm
            assert data(twice(server, name).answer, "AAAA") == ["64:ff9b::c000:221"]


def test_the_parent_cannot_deny_aaaa_by_way_of_ds2(running, world64, farm64):
    def meddle(seen, response):
        make_up_aaaa(seen, response)
        if seen.asks("child.nsec.test.", "TYPE65533"):  # as a farm that knows DS2 would
            response.authority = signed(
                world64[0], "nsec.test.", "child.nsec.test. NSEC d.nsec.test. NS DS RRSIG NSEC")

    with behind(running, farm64, meddle, "--ds2-type", "65533") as server:
        assert outcome(ask(server, "child.nsec.test", "AAAA")) == "SERVFAIL"
        assert data(ask(server, "v4.child.nsec.test", "AAAA").answer, "AAAA") == [
            "64:ff9b::c000:221"]


def test_hashes_under_another_signer_name_rule_out_no_record(start, directory, stack):
    zones = Builder(servers.home_in(directory))
    hashed = zones.files["h."] = zones.sign(Zone("h.", CONTENT, nsec3=Nsec3()))
    top = zones.files["test."] = zones.sign(Zone("test.", zones.ds2(hashed, "hashed.test.")))
    zones.add_copy(hashed, "hashed.test.", "test.")
    nsd = stack.enter_context(servers.nsd(world.Hierarchy(zones.files, {}, None), directory))
    server = start("--dns64", "64:ff9b::/96", "--ds2-type", "65300",
                   via=[stack.enter_context(AwareFarm(nsd, make_up_aaaa).serving())],
                   anchors=[f"{zones.keys[top][0]}.key"])
    assert outcome(ask(server, "both.hashed.test", "AAAA")) == "SERVFAIL"
    assert data(ask(server, "v4.hashed.test", "AAAA").answer, "AAAA") == ["64:ff9b::c000:221"]


def test_a_compact_denial_counts_only_if_it_lacks_aaaa(running, world64, farm64):
    def meddle(seen, response):
        make_up_aaaa(seen, response)
        for name, listed in [("v4.nsec.test.", "A"), ("long.nsec.test.", "A AAAA")]:
            if seen.asks(name) and not response.answer:
                response.authority = signed(world64[0], "nsec.test.",
                                            f"{name} NSEC \\000.{name} {listed} RRSIG NSEC")

    with behind(running, farm64, meddle, "--aggressive-nsec", "off") as server:
        assert data(ask(server, "v4.nsec.test", "AAAA").answer, "AAAA") == ["64:ff9b::c000:221"]
        assert outcome(ask(server, "long.nsec.test", "AAAA")) == "SERVFAIL"


def test_a_failure_on_aaaa_stands_only_for_a_signed_name(running, farm64):
    def meddle(seen, response):
        if seen.query.question[0].rdtype == dns.rdatatype.AAAA:
            response.answer, response.authority = [], []
            response.set_rcode(dns.rcode.SERVFAIL)

    with behind(running, farm64, meddle) as server:
        assert data(ask(server, "v4.plain.test", "AAAA").answer, "AAAA") == ["64:ff9b::c000:221"]
        assert outcome(ask(server, "both.nsec.test", "AAAA")) == "SERVFAIL"


def bind_with_dns64(farm, directory, clients="any;"):
    """It makes up records for signed names too, whatever the query's flags."""
    home, port = servers.home_in(directory), servers.free_port()
    (home / "named.conf").write_text(f"""
options {{
    directory "{home}"; pid-file none; session-keyfile none; dnssec-validation no;
    listen-on port {port} {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};
    query-source address 127.0.0.1; max-cache-size 8m;
}};
controls {{}};
view "clients" {{
    forward only; forwarders {{ 127.0.0.1 port {farm.port}; }};
    dns64 64:ff9b::/96 {{ break-dnssec yes; clients {{ {clients} }}; }};
}};
view "probes" chaos {{ recursion no; }};  # the built-in one has a rate limit
""")
    command = [servers.program("named"), "-4", "-g", "-n", "1", "-c", str(home / "named.conf")]
    return servers.running(command, home, servers.LOOPBACK, port)


@pytest.mark.root
@pytest.mark.parametrize("kind", ["unbound", "bind", "bind for others"])
def test_behind_a_farm_that_does_dns64_too(running, world64, farm64, directory, stack, kind):
    farm = stack.enter_context(
        servers.farm(*world64, directory, modules="dns64 iterator") if kind == "unbound" else
        bind_with_dns64(farm64, directory, "any;" if kind == "bind" else "!127.0.0.1; any;"))
    server = stack.enter_context(running("--dns64", "64:ff9b::/96", via=farm))
    expected = {"v4": "64:ff9b::c000:221", "alias": "64:ff9b::c000:221", "both": "2001:db8::80",
                "to-signed": "64:ff9b::c000:221", "x.wild-alias": "64:ff9b::c000:221",
                "x.wild": "64:ff9b::c000:207", "x." * 19 + "wild": "64:ff9b::c000:207"}
    for zone in ZONES:
        ask(farm, f"alias.{zone}", "AAAA", do=False)  # its cache may now hold such records
        for label, address in expected.items():
            response = ask(server, f"{label}.{zone}", "AAAA")
            assert (outcome(response), data(response.answer, "AAAA")) == (
                "NOERROR" if zone == "plain.test" else "NOERROR+AD", [address]), label
        assert twice(server, f"y.wild.{zone}").answer
    assert outcome(ask(server, "mapped.nsec.test", "AAAA")) == (
        "SERVFAIL" if kind == "bind" else "NOERROR+AD")


def test_local_data(nat64):
    response = ask(nat64, "ROUTER.lan")
    assert data(response.answer) == ["192.0.2.254"] and response.flags & dns.flags.AA
    assert data(ask(nat64, "router.lan", "TXT").answer, "TXT") == ['"Two Words"']
    assert data(ask(nat64, "router.lan", "MX").answer, "MX") == ["5 mail.lan."]
    assert ask(nat64, "router.lan", "MX").answer[0].ttl == 60
    nothing = ask(nat64, "router.lan", "SRV")
    assert (outcome(nothing), nothing.answer) == ("NOERROR", [])
    assert data(ask(nat64, "a.b.all.lan").answer) == ["192.0.2.253"]
    assert data(ask(nat64, "router.lan", "AAAA").answer, "AAAA") == ["64:ff9b::c000:2fe"]


def test_local_aliases_are_followed_and_validated(nat64):
    assert data(ask(nat64, "near.lan").answer) == ["192.0.2.254"]
    far = twice(nat64, "far.lan", "A")
    assert (outcome(far), far.resolve_chaining().answer[0].address) == ("NOERROR", "192.0.2.33")
    assert twice(nat64, "far.lan").resolve_chaining().answer[0].address == "64:ff9b::c000:221"
    assert len(ask(nat64, "far.lan", "CNAME").answer) == 1
    gone = twice(nat64, "gone.lan", "A")
    assert (outcome(gone), types(gone.authority)) == ("NXDOMAIN", {"SOA"})
    forged = ask(nat64, "forged.lan")
    assert (outcome(forged), ede(forged), forged.answer) == ("SERVFAIL", 6, [])
    assert outcome(ask(nat64, "loop.lan")) == "SERVFAIL"


@pytest.mark.parametrize("flags, message", [
    (["--dns64", "64:ff9b::/80"], "take /32, /40"),
    (["--dns64", "64:ff9b::1/96"], "bits set past"),
    (["--dns64", "2001:db8:0:0:100::/96"], "bits 64 to 71"),
    (["--dns64", "192.0.2.0/24"], "not an IPv6 prefix"),
    (["--dns64", "64:ff9b::/96,group=nobody"], "no group 'nobody'"),
    (["--local-data", "a.lan A"], "is not a record"),
    (["--local-data", "a.lan A 192.0.2.999"], "is not a record"),
    (["--local-data", "a.lan A 192.0.2.1 192.0.2.2"], "is not a record"),
    (["--local-data", "a.lan 192.0.2.1"], "is not a record"),
    (["--local-data", "a.lan 192.0.2.1 A 192.0.2.2"], "TTL or type"),
    (["--local-data", "a.lan 3000000000 A 192.0.2.1"], "TTL or type"),
    (["--local-data", "a.lan SRV 0 0 99999 b.lan"], "out of range"),
    (["--local-data", "a.lan MX 5"], "incomplete"),
    (["--local-data", "a.lan MX -1 b.lan"], "out of range"),
    (["--local-data", "a.lan CNAME http://b.lan/"], "data is malformed"),
    (["--local-data", "a.lan,b.lan A 192.0.2.1"], "name is malformed"),
    (["--local-data", "a.lan TXT v=DMARC1; p=none"], "needs quotes"),
    (["--local-data", 'a.lan TXT "open'], "not closed"),
    (["--local-data", "a.lan CH TXT x"], "class is not IN"),
    (["--local-data", "a.lan A 192.0.2.1", "--local-data", "a.lan CNAME b"], "records of a.lan."),
    (["--client-group", "a,10.0.0.0/8", "--client-group", "b,10.0.0.0/8"], "in both a and b"),
    (["--client-group", "10.0.0.0/8"], "cannot name a group"),
    (["--client-group", "a"], "has no clients"),
])
def test_mistakes_are_named(flags, message):
    result = subprocess.run([servers.BUILD / "sigward", "--check", "--upstream", "::2", *flags],
                            capture_output=True, text=True)
    assert result.returncode != 0 and message in result.stderr


def test_a_group_file_without_clients_is_warned_of(tmp_path):
    (tmp_path / "members").write_text("Prefix,Subscriber\n")
    result = subprocess.run([servers.BUILD / "sigward", "--check", "--upstream", "::2",
                             "--control", tmp_path / "control",
                             "--client-group", f"family,file={tmp_path}/members"],
                            capture_output=True, text=True)
    assert result.returncode == 0 and "members holds no prefix" in result.stderr
