"""DS2 delegations, signed by real signers, aliased by deploy/ds2-alias, and served by NSD.

This file has a hierarchy of its own: its fixtures stand in for the shared ones."""

import contextlib
import re
import subprocess
from pathlib import Path

import dns.name
import dns.rcode
import dns.rdata
import dns.rdatatype
import dns.rrset
import pytest

from deploy import ds2_alias
from tests.hierarchy import servers, world
from tests.hierarchy.world import Nsec3, Zone
from tests.system.client import ask, data, errors, outcome, upstreams
from tests.system.relay import Relay, answering, stripping

TOP = Path(__file__).parents[2]
DS2 = "TYPE65300"
LONG = ".".join(["x" * 63] * 3) + ".invalid."
CONTENT = """
www A 192.0.2.1
to-plain CNAME www.plain.test.
to-nothing CNAME nothing.nsec.test.
to-parent CNAME nothing.test.
to-wild CNAME x.wild.hashed.test.
* CNAME www.plain.test.
*.wild A 192.0.2.7
own.wild A 192.0.2.8
a.b.empty A 192.0.2.9
moved DNAME plain.test.
"""


def tool(*words):
    return ds2_alias.run([str(word) for word in words])


class Builder:
    """Zones are signed each on its own, and only those that are added are served."""

    def __init__(self, directory):
        self.directory, self.keys, self.files = directory, {}, {}

    def sign(self, zone):
        root = [Zone(".", algorithm=None)] * (zone.name != ".")
        made = world.sign([*root, zone], servers.home_in(self.directory))
        path = made.files[zone.name]
        self.keys[path] = made.keys.get(zone.name)
        if DS2 in zone.records:
            path.write_text(tool("sign", path, self.keys[path][1]))
        return path

    def ds(self, path, owner):
        command = ["ldns-key2ds", "-n", "-2", f"{self.keys[path][0]}.key"]
        record = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return f"{owner} NS ns.test.\n{owner} {record.split(None, 1)[1]}"

    @staticmethod
    def ds2(path, owner):
        return f"{owner} NS ns.test.\n{tool('record', path, owner)}"

    def add_copy(self, path, alias, parent=None):
        self.files[alias] = servers.home_in(self.directory) / "copy"
        words = ["--parent", self.files[parent]] if parent else []
        self.files[alias].write_text(tool("copy", path, alias, *words))


def build_two_levels(b, child):
    """Appendices C.2 and D.4. Returns the middle zone, which is served as mid.test."""
    own = b.files["own.mid.test."] = b.sign(Zone("own.mid.test."))
    records = b.ds2(child, "red.mid.invalid.") + b.ds2(child, "green.mid.invalid.")
    records += b.ds(own, "own.mid.invalid.") + "unsigned NS ns.test.\n"
    b.files["unsigned.mid.test."] = b.sign(Zone("unsigned.mid.test.", algorithm=None))
    return b.sign(Zone("mid.invalid.", records, "ED25519"))


@pytest.fixture(scope="module")
def hierarchy(directory):
    b = Builder(directory)
    nsec = b.sign(Zone("one.two.three.invalid.", CONTENT))
    hashed = b.files["h."] = b.sign(Zone("h.", CONTENT, nsec3=Nsec3(2, "ab"), signer="bind"))
    other = b.sign(Zone("one.two.three.invalid.", "www A 192.0.2.66"))
    plain = b.files["plain.test."] = b.sign(Zone("plain.test.", "www A 192.0.2.2\n*.w A 192.0.2.3"))
    aliases = {
        "nsec.test.": nsec, "twin.test.": nsec, "hashed.test.": hashed, "other.test.": other,
        "mid.test.": build_two_levels(b, nsec), "long.test.": b.sign(Zone(LONG, "* A 192.0.2.1")),
        "both.test.": nsec, "several.test.": hashed, "of-plain.test.": plain,
        "of-parent.test.": b.sign(Zone("test.", CONTENT)), "of-root.test.": b.sign(Zone(".")),
    }
    own = b.files["own.test."] = b.sign(Zone("own.test."))
    under = b.files["optout.test."] = b.sign(Zone(
        "optout.test.", b.ds2(nsec, "c.optout.test."), "RSASHA256", 1024, Nsec3(opt_out=True)))
    records = "".join(b.ds2(path, alias) for alias, path in aliases.items()) + "".join([
        "ns A 127.0.0.1\n", b.ds(plain, "plain.test."), b.ds(under, "optout.test."),
        b.ds(own, "own.test."), b.ds2(nsec, "own.test."), b.ds(own, "both.test."),
        b.ds2(nsec, "several.test."), b.ds2(plain, "several.test."), b.ds2(nsec, "bare.test."),
    ])
    top = b.files["test."] = b.sign(Zone("test.", records))
    for alias, path in {**aliases, "own.test.": own}.items():
        b.add_copy(path, alias, "test.")
    b.add_copy(nsec, "bare.test.")
    b.add_copy(nsec, "c.optout.test.", "optout.test.")
    for colour in ("red", "green"):
        b.add_copy(nsec, f"{colour}.mid.test.", "mid.test.")
    return world.Hierarchy(b.files, {}, Path(f"{b.keys[top][0]}.key"))


def moved(rrsets, source, target):
    """The records under another owner."""
    for rrset in rrsets:
        rrset.name = dns.name.from_text(rrset.name.to_text().replace(source, target))
    return rrsets


class AwareFarm(Relay):
    """Unbound drops an aliased zone's NSEC records, so this asks NSD directly. NSD finds NSEC3
    records only by their real names, so those are fetched from the original zone."""
    host = servers.LOOPBACK

    def fetch(self, query):
        response = super().fetch(query)
        question = query.question[0]
        for name in [question.name.to_text(), *data(response.answer, "CNAME")]:
            if match := re.fullmatch(r"(.+\.)((hashed|several)\.test\.)", name):
                theirs = ask(self.farm, f"{match[1]}h.", question.rdtype).authority
                proof = [rrset for rrset in theirs if rrset.name.to_text().endswith(".h.")]
                response.authority += moved(proof, ".h.", f".{match[2]}")
        return response


@pytest.fixture(scope="module")
def nsd(hierarchy, directory):
    with servers.nsd(hierarchy, directory) as server:
        yield server


@pytest.fixture(scope="module")
def farm(nsd):
    with AwareFarm(nsd).serving() as server:
        yield server


@pytest.fixture(scope="module")
def sigward(hierarchy, farm, directory):
    @contextlib.contextmanager
    def running(*via, flags=("--ds2-type", "65300")):
        words = [*flags, "--workers", "1", "--trust-anchor", str(hierarchy.anchor)]
        words += servers.QUICK_START * ("--crypto" not in words)
        words += [word for resolver in via or [farm] for word in ("--upstream", resolver.address)]
        with servers.sigward(words, directory) as server:
            yield server
        assert server.process.returncode == 0, server.log.read_text()
    return running


@pytest.fixture(scope="module")
def shared(sigward):
    with sigward(flags=("--ds2-type", "65300", *servers.OWN_CRYPTO)) as server:
        yield server


def why(response):
    assert outcome(response) == "SERVFAIL"
    return errors(response)[0].text


@pytest.mark.parametrize("zone", [
    "nsec", "twin", "hashed", "both", "several", "of-parent", "red.mid", "green.mid", "c.optout"])
def test_every_kind_of_answer_is_secure(start, zone):
    server = start()
    for name, rdtype, rcode, addresses in [
        ("to-parent", "A", "NXDOMAIN", []),  # first, while no link is known
        ("to-nothing", "A", "NOERROR", ["192.0.2.2"]),
        ("x.y.wild", "A", "NOERROR", ["192.0.2.7"]),
        ("*.wild", "A", "NOERROR", ["192.0.2.7"]),
        ("x.wild", "MX", "NOERROR", []),
        ("www", "A", "NOERROR", ["192.0.2.1"]),
        ("www", "MX", "NOERROR", []),
        ("no.www", "A", "NXDOMAIN", []),
        ("b.empty", "A", "NOERROR", []),
        ("to-plain", "A", "NOERROR", ["192.0.2.2"]),
        ("to-wild", "A", "NOERROR", ["192.0.2.7"]),
        ("anything", "DS", "NOERROR", []),
        ("www.moved", "A", "NOERROR", ["192.0.2.2"]),
        ("no.moved", "A", "NXDOMAIN", []),
    ]:
        response = ask(server, f"{name}.{zone}.test", rdtype)
        assert (name, outcome(response), data(response.answer)) == (name, f"{rcode}+AD", addresses)


@pytest.mark.parametrize("name, rdtype, expected", [
    ("x.wild.nsec.test", "A", "NOERROR+AD"),
    ("x.wild.of-parent.test", "A", "NOERROR+AD"),
    ("no.www.hashed.test", "A", "NXDOMAIN+AD"),
    ("nsec.test", "DNSKEY", "NOERROR+AD"),
    ("www.of-root.test", "A", "NOERROR+AD"),
    ("no.of-root.test", "A", "NXDOMAIN+AD"),
    ("www.own.test", "A", "NOERROR+AD"),
    ("no.own.test", "A", "NXDOMAIN+AD"),
    ("www.own.mid.test", "A", "NOERROR+AD"),
    ("www.unsigned.mid.test", "A", "NOERROR"),
    ("nsec.test", "DS", "NOERROR+AD"),
    ("nsec.test", DS2, "NOERROR+AD"),
    ("red.mid.test", DS2, "NOERROR+AD"),
    ("www.nsec.test", DS2, "NOERROR+AD"),
    ("plain.test", DS2, "SERVFAIL"),  # the child answers, and cannot deny it
])
def test_a_first_question(start, name, rdtype, expected):
    assert outcome(ask(start(), name, rdtype)) == expected


def test_no_question_uses_a_signer_name_or_goes_below_the_zone(start, relay):
    via = relay()
    server = start(via)
    for name in ("x.y.wild", "www", "no.www"):
        assert outcome(ask(server, f"{name}.nsec.test")).endswith("+AD")
    links = [seen.query.question[0].to_text() for seen in via.seen]
    assert [text for text in links if not text.endswith(" A")] == [
        "test. IN DNSKEY", *(f"nsec.test. IN {rdtype}" for rdtype in ("DS", DS2, "DNSKEY"))]


def test_when_off_it_is_insecure_and_nothing_more_is_asked(start, relay):
    via = relay()
    server = start(via, flags=())
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR"
    assert outcome(ask(server, "www.own.test")) == "NOERROR+AD"
    assert outcome(ask(server, "www.both.test")) == "SERVFAIL"
    assert not any(seen.query.question[0].rdtype == 65300 for seen in via.seen)


def test_what_unbound_lets_through(start, stack, hierarchy, nsd, directory):
    unbound = stack.enter_context(servers.farm(hierarchy, nsd, directory))
    server = start(unbound)
    for zone in ("nsec", "hashed", "both", "plain"):
        assert outcome(ask(server, f"www.{zone}.test")) == "NOERROR+AD"
    assert ask(unbound, "bare.test", DS2).authority[0].name.to_text() == "bare.test."
    assert "DS2 is withheld" in why(ask(server, "www.bare.test"))
    for name in ("no.www.nsec.test", "www.red.mid.test"):
        assert "no proof" in why(ask(server, name))


def test_a_name_too_long_under_the_signer_name_is_bogus(shared):
    assert outcome(ask(shared, f"{'y' * 53}.long.test")) == "NOERROR+AD"
    for rdtype in ("A", "MX"):
        assert "too long" in why(ask(shared, f"{'y' * 54}.long.test", rdtype))


def refusing(rcode):
    def meddle(seen, response):
        if seen.query.question[0].rdtype == 65300:
            response.answer, response.authority = [], []
            response.set_rcode(rcode)
    return meddle


def unsigned_ds2(seen, response):
    if seen.query.question[0].rdtype == 65300:
        stripping("RRSIG")(seen, response)


def garbled_ds2(seen, response):
    if seen.query.question[0].rdtype == 65300:
        return [response.to_wire()[:-20]]


def altered_ds2(seen, response):
    for rrset in response.answer:
        if rrset.rdtype == 65300:
            rrset.add(dns.rdata.from_text("IN", DS2, r"\# 6 0000010d0200"))


FAILURES = [refusing(dns.rcode.NOERROR), refusing(dns.rcode.NXDOMAIN), refusing(dns.rcode.SERVFAIL),
            unsigned_ds2, garbled_ds2, altered_ds2]


@pytest.mark.parametrize("meddle", FAILURES)
def test_without_its_ds2_a_zone_fails_but_a_ds_stands(start, relay, meddle):
    via = relay(meddle)
    server = start(via)
    assert outcome(ask(server, "www.own.test")) == "NOERROR+AD"
    assert via.count("own.test.", DS2) == 1
    assert server.command("stats")["upstream_rejected"] == 0
    for zone in ("nsec", "c.optout", "both"):
        assert outcome(ask(server, f"www.{zone}.test")) == "SERVFAIL"


def test_no_resolver_is_blamed_for_failing_the_extra_question(start, relay):
    relays = [relay(refusing(dns.rcode.SERVFAIL)) for _ in range(2)]
    server = start(*relays)
    assert outcome(ask(server, "www.own.test")) == "NOERROR+AD"
    assert all(via.count("own.test.", DS2) for via in relays)
    assert [row["faults"] for row in upstreams(server).values()] == [0, 0]


def test_a_ds_stands_when_the_farm_is_silent(start, relay):
    via = relay(lambda seen, _: [] if seen.asks("own.test.", DS2) else None)
    assert outcome(ask(start(via), "www.own.test")) == "NOERROR+AD"


def test_another_resolver_may_have_the_record(start, relay):
    withheld = []

    def once(seen, response):
        if seen.asks("nsec.test.", DS2) and not withheld:
            withheld.append(response.answer.clear())
    assert outcome(ask(start(relay(once), relay(once)), "www.nsec.test")) == "NOERROR+AD"
    assert withheld


@pytest.mark.parametrize("zone", ["nsec.test.", "c.optout.test."])
@pytest.mark.parametrize("name", ["www.", ""])
def test_the_parents_proof_does_not_make_the_child_unsigned(start, relay, farm, zone, name):
    proof = ask(farm, zone, "DS").authority
    forged = dns.rrset.from_text(name + zone, 300, "IN", "A", "192.0.2.66")
    for meddle in (answering(name + zone, "A", [forged]),
                   answering(name + zone, "A", [], proof, dns.rcode.NXDOMAIN),
                   answering(name + zone, "A", [], proof)):
        assert outcome(ask(start(relay(meddle)), name + zone)) == "SERVFAIL"


@pytest.mark.parametrize("zone", ["nsec.test.", "c.optout.test."])
def test_nor_does_it_deny_the_record(start, relay, farm, zone):
    server = start(relay(answering(zone, DS2, [], ask(farm, zone, "DS").authority)))
    assert "contradict" in why(ask(server, zone, DS2))
    assert "DS2 is withheld" in why(ask(server, f"www.{zone}"))


@pytest.mark.parametrize("rdtypes", [("A",), ("DNSKEY", "A"), (DS2, "DNSKEY", "A"), ("DS",)])
def test_records_of_another_zone_with_the_same_signer_name_are_refused(start, relay, farm, rdtypes):
    def swap(seen, response):
        question = seen.query.question[0]
        name, rdtype = question.name.to_text(), dns.rdatatype.to_text(question.rdtype)
        if name.endswith("nsec.test.") and rdtype in rdtypes:
            theirs = ask(farm, name.replace("nsec", "other"), rdtype)
            response.answer = moved(theirs.answer, "other", "nsec")
            response.authority = moved(theirs.authority, "other", "nsec")
    server = start(relay(swap))
    assert data(ask(server, "www.other.test").answer) == ["192.0.2.66"]
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"


@pytest.mark.parametrize("zone", ["nsec", "hashed"])
def test_wildcards_and_denials_do_not_move(start, relay, farm, zone):
    own = f"own.wild.{zone}.test."
    wild, absent = ask(farm, f"x.wild.{zone}.test"), ask(farm, f"no.www.{zone}.test")
    assert len(wild.authority) >= 2 and len(absent.authority) >= 4
    expansion = moved(wild.answer, "x.wild", "own.wild")
    for meddle in (answering(own, "A", expansion, wild.authority), answering(own, "A", expansion),
                   answering(own, "A", [], absent.authority, dns.rcode.NXDOMAIN),
                   answering(own, "A", moved(ask(farm, f"www.{zone}.test").answer, "www",
                                             "own.wild"))):
        assert outcome(ask(start(relay(meddle)), own)) == "SERVFAIL"


def test_a_zone_of_the_signers_name_lends_no_keys(start, relay, farm):
    theirs = moved(ask(farm, "www.plain.test").answer, "plain", "several")
    server = start(relay(answering("www.several.test.", "A", theirs)))
    assert outcome(ask(server, "www.plain.test")) == "NOERROR+AD"
    assert outcome(ask(server, "www.several.test")) == "SERVFAIL"


def test_cached_ranges_stay_with_their_name(start, relay):
    via = relay()
    server = start(via)
    for zone in ("of-plain", "plain"):
        for name in (f"no.{zone}.test.", f"x.w.{zone}.test."):
            assert outcome(ask(server, name)).endswith("+AD")
            assert via.count(name) == 1
    for name, asked in (("np.plain.test.", 0), ("np.of-plain.test.", 1)):
        assert outcome(ask(server, name)) == "NXDOMAIN+AD"
        assert via.count(name) == asked


def test_a_cached_parent_nsec_says_nothing_of_the_child_or_the_record(start):
    server = start()
    assert outcome(ask(server, "nsec.test", "DS")) == "NOERROR+AD"
    assert outcome(ask(server, "a.test")) == "NXDOMAIN+AD"
    for name, rdtype in (("nsec.test", DS2), ("nsec.test", "SOA"), ("www.nsec.test", "A")):
        response = ask(server, name, rdtype)
        assert outcome(response) == "NOERROR+AD" and data(response.answer, rdtype)


def test_the_manuals_recipe(tmp_path, directory):
    recipe = re.search(r"```sh\n(.*?)```", (TOP / "docs/ds2.md").read_text(), re.S)[1]
    (tmp_path / "deploy").symlink_to(TOP / "deploy")
    subprocess.run(["bash", "-euc", recipe], cwd=tmp_path, check=True)
    files = {f"{name}.": tmp_path / f"{name}.zone" for name in ("test", "colour.test")}
    made = world.Hierarchy(files, {}, tmp_path / "anchor")
    with servers.nsd(made, directory) as nsd:
        words = ["--ds2-type", "65300", "--workers", "1", "--upstream", nsd.address,
                 "--trust-anchor", str(made.anchor)]
        with servers.sigward(words, directory) as server:
            assert outcome(ask(server, "www.colour.test")) == "NOERROR+AD"
            assert outcome(ask(server, "no.colour.test")) == "NXDOMAIN+AD"


def test_the_script_says_what_is_wrong(hierarchy, tmp_path):
    plain, top = hierarchy.files["plain.test."], hierarchy.files["test."]
    for words, cause in [
        (["copy", tmp_path / "none", "x"], "give a signed zone file"),
        (["record", hierarchy.files["unsigned.mid.test."], "x"], "sign the zone first"),
        (["copy", plain, "x..y"], "check the alias"),
        (["copy", plain, "x.test", "--parent", top], f"no signed {DS2} at x.test."),
        (["sign", plain, hierarchy.anchor], "its zone-signing key"),
    ]:
        run = subprocess.run([TOP / "deploy/ds2-alias", *words], capture_output=True, text=True)
        assert (run.returncode, run.stdout, run.stderr.count("\n")) == (1, "", 1)
        assert cause in run.stderr
