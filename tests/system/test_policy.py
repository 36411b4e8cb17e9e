"""What response policy rules do to replies. Their sources have tests of their own."""

import socket
import subprocess
import threading

import dns.flags
import dns.message
import dns.query
import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, data, ede, errors, eventually, outcome, query, types
from tests.system.feeds import settled
from tests.system.relay import Relay
from tests.system.subscribers import expecting_misses

HEAD = "$TTL 60\n@ SOA ns. admin. 7 3600 600 86400 60\n@ NS ns.\n"
FIRST = """
gone.nsec.test CNAME .
www.p384.test CNAME *.
*.wild.nsec3.test CNAME .
ok.wild.nsec3.test CNAME rpz-passthru.
dropped.nsec.test CNAME rpz-drop.
www.ed448.test CNAME rpz-tcp-only.
own.nsec.test A 198.51.100.1
own.nsec.test TXT "ours"
garden.nsec.test CNAME alias.unsigned.test.
trap.nsec.test CNAME www.broken.test.
again.nsec.test CNAME www.p384.test.
*.star.nsec.test CNAME *.wild.unsigned.test.
www.nsec3.test CNAME .
nothing.unsigned.test CNAME rpz-drop.
www.expired.test A 198.51.100.2
to-apex.nsec.test CNAME rpz-passthru.
nsec3.test CNAME .
32.9.0.0.127.rpz-client-ip CNAME *.
"""
SECOND = """
gone.nsec.test A 198.51.100.3
x.wild.optout.test A 198.51.100.3
32.8.2.0.192.rpz-ip CNAME .
24.0.2.0.192.rpz-ip CNAME rpz-passthru.
32.200.2.0.192.rpz-ip A 198.51.100.4
32.66.2.0.192.rpz-ip A 198.51.100.5
32.9.1.0.10.rpz-ip CNAME .
"""
LAST = "n265.many.test\nn266.many.test\nwww.premature.test\n"


@pytest.fixture(scope="module")
def files(directory):
    home = servers.home_in(directory)
    for name, text in dict(first=HEAD + FIRST, second=HEAD + SECOND, last=LAST,
                           trial="n1.many.test\nn266.many.test\n", family="n2.many.test\n",
                           members="Prefix;Subscriber\r\n127.0.2.0/24;4711\r\n# none\r\n").items():
        (home / name).write_text(text)
    return home


@pytest.fixture(scope="module")
def watched(farm):
    with Relay(farm).serving() as relay:
        yield relay


@pytest.fixture(scope="module")
def server(sigward, files, watched):
    with sigward("--client-group", f"family,file={files}/members",
                 "--response-policy", f"trial,file={files}/trial,action=log",
                 "--response-policy", f"family,file={files}/family,group=family,action=refuse,"
                                      "ede=filtered",
                 "--response-policy", f'first,file={files}/first,ede=censored,text="Order 7, b"',
                 "--response-policy", f"second,file={files}/second",
                 "--response-policy", f"last,file={files}/last,redirect=198.51.100.6",
                 "--dns64", "64:ff9b::/96", via=[watched], workers=2) as running:
        yield running


def hits(server):
    return {row["name"]: row["hits"] for row in server.command("policy", "list")["response_policy"]}


@pytest.mark.parametrize("name, result, addresses, aliases, error", [
    ("gone.nsec.test", "NXDOMAIN", [], 0, 16),
    ("www.p384.test", "NOERROR", [], 0, 16),
    ("a.b.wild.nsec3.test", "NXDOMAIN", [], 0, 16),
    ("own.nsec.test", "NOERROR", ["198.51.100.1"], 0, 16),
    ("garden.nsec.test", "NOERROR", ["192.0.2.1"], 2, 16),
    ("again.nsec.test", "NOERROR", ["192.0.2.1"], 1, 16),
    ("x.star.nsec.test", "NOERROR", ["192.0.2.7"], 1, 16),
    ("to-nsec3.nsec.test", "NXDOMAIN", [], 1, 16),
    ("www.moved.nsec.test", "NXDOMAIN", [], 1, 16),
    ("www.expired.test", "NOERROR", ["198.51.100.2"], 0, 16),
    ("x.wild.optout.test", "NOERROR", ["198.51.100.3"], 0, 15),
    ("a.b.empty.nsec.test", "NXDOMAIN", [], 0, 15),
    ("several.nsec.test", "NOERROR", ["198.51.100.4"], 0, 15),
    ("n265.many.test", "NXDOMAIN", [], 0, 15),
    ("n266.many.test", "NOERROR", ["198.51.100.6"], 0, 15),
    ("www.premature.test", "NOERROR", ["198.51.100.6"], 0, 15),
])
def test_rules_as_a_miss_and_as_a_hit(server, name, result, addresses, aliases, error):
    for flags in (0, 0, dns.flags.CD):
        if flags and name == "www.premature.test":
            continue  # with CD there is an address, which an earlier zone lets pass
        response = ask(server, name, flags=flags)
        assert (outcome(response), data(response.answer), ede(response)) == (
            result, addresses, error)
        assert len(data(response.answer, "CNAME")) == aliases
        assert not {"RRSIG", "NSEC"} & (types(response.answer) | types(response.authority))


def test_a_reply_says_who_changed_it(server):
    response = ask(server, "gone.nsec.test")
    assert errors(response)[0].text == "Order 7, b"
    assert [(str(r.name), r[0].serial) for r in response.additional] == [("first.", 7)]
    classic = ask(server, "gone.nsec.test", do=False, use_edns=False, payload=None)
    assert outcome(classic) == "NXDOMAIN"


def test_what_passes_keeps_its_signatures(server):
    assert outcome(ask(server, "ok.wild.nsec3.test")) == "NOERROR+AD"
    assert outcome(ask(server, "to-apex.nsec.test", "SOA")) == "NOERROR+AD"
    assert outcome(ask(server, "to-nsec3.nsec.test", "CNAME")) == "NOERROR+AD"


def test_the_farm_is_not_asked_what_the_question_decides(server, watched):
    for rdtype in ("A", "MX"):
        ask(server, "gone.nsec.test", rdtype)
    assert watched.count("gone.nsec.test.") == 0


def test_our_own_key_questions_are_not_rewritten(server):
    assert outcome(ask(server, "nsec3.test", "DNSKEY")) == "NXDOMAIN"
    assert outcome(ask(server, "own.wild.nsec.test", "TXT")) == "NOERROR+AD"
    assert outcome(ask(server, "medium.nsec3.test", "TXT")) == "NOERROR+AD"


def test_a_bogus_answer_stays_a_failure(server):
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"  # its address has a rule
    assert data(ask(server, "www.broken.test", flags=dns.flags.CD).answer) == ["198.51.100.5"]
    assert outcome(ask(server, "trap.nsec.test")) == "SERVFAIL"
    assert data(ask(server, "trap.nsec.test", flags=dns.flags.CD).answer) == ["192.0.2.66"]


def test_local_records_answer_by_type(server):
    assert data(ask(server, "own.nsec.test", "TXT").answer, "TXT") == ['"ours"']
    assert not ask(server, "own.nsec.test", "MX").answer
    assert types(ask(server, "own.nsec.test", "ANY").answer) == {"A", "TXT"}


def test_dns64_does_not_get_round_a_rule(server):
    assert outcome(ask(server, "a.b.empty.optout.test", "AAAA")) == "NXDOMAIN"
    assert data(ask(server, "own.nsec.test", "AAAA").answer, "AAAA") == ["64:ff9b::c633:6401"]
    assert data(ask(server, "x.star.nsec.test", "AAAA").answer, "AAAA") == ["64:ff9b::c000:207"]


def test_tcp_only(server):
    message = query("www.ed448.test")
    assert dns.query.udp(message, server.host, TIMEOUT, server.port).flags & dns.flags.TC
    assert outcome(dns.query.tcp(message, server.host, TIMEOUT, server.port)) == "NOERROR+AD"


def test_a_dropped_query_leaves_its_connection_sound(server):
    before = server.command("stats")["drop_policy"]
    with socket.create_connection((server.host, server.port), TIMEOUT) as sock:
        for name in ("dropped.nsec.test", "to-unsigned-nothing.nsec.test", "www.nsec.test"):
            dns.query.send_tcp(sock, query(name))
        sock.shutdown(socket.SHUT_WR)
        wire = b"".join(iter(lambda: sock.recv(4096), b""))
    assert str(dns.message.from_wire(wire[2:]).question[0].name) == "www.nsec.test."
    assert server.command("stats")["drop_policy"] == before + 2
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.connect((server.host, server.port))
        sock.send(query("to-unsigned-nothing.nsec.test").to_wire())
        eventually(lambda: server.command("stats")["drop_policy"] == before + 3)
        sock.settimeout(TIMEOUT)
        sock.send(query("www.nsec.test").to_wire())  # to the same worker, so after any reply
        assert str(dns.message.from_wire(sock.recv(4096)).question[0].name) == "www.nsec.test."


def test_one_cache_serves_every_client_its_own_rules(server):
    for name in ("n2.many.test", "n3.many.test"):
        ask(server, name)
    with expecting_misses(server, 0):
        for _ in range(2):
            assert outcome(ask(server, "n2.many.test")) == "NOERROR+AD"
            member = ask(server, "n2.many.test", source="127.0.2.5")
            assert (outcome(member), ede(member)) == ("REFUSED", 17)
            assert outcome(ask(server, "n3.many.test", source="127.0.2.5")) == "NOERROR+AD"
            named = ask(server, "n3.many.test", source="127.0.0.9")
            assert (outcome(named), named.answer) == ("NOERROR", [])


def test_each_query_is_one_hit_for_each_source(server):
    before = hits(server)
    for _ in range(2):
        assert outcome(ask(server, "n1.many.test")) == "NOERROR+AD"
        ask(server, "n1.many.test", "AAAA")
        ask(server, "n266.many.test")
        ask(server, "ok.wild.nsec3.test")
    grown = {name: count - before[name] for name, count in hits(server).items()}
    assert grown == dict(trial=6, family=0, first=2, second=0, last=2)


@pytest.mark.parametrize("words, summary", [
    (["gone.nsec.test"], "nxdomain, by the rule on the name gone.nsec.test. in first"),
    (["a.wild.nsec3.test", "MX"], "nxdomain, by the rule on the name *.wild.nsec3.test. in first"),
    (["to-nsec3.nsec.test"], "nxdomain, by the rule on the name www.nsec3.test. in first"),
    (["several.nsec.test"], "data, by the rule on the address 192.0.2.200/32 in second"),
    (["trap.nsec.test"], "redirect to www.broken.test., by the rule on the name"),
    (["n2.many.test"], "no rule applies"),
    (["n2.many.test", "--client", "127.0.2.5"], "refuse, by the rule on the name n2.many.test."),
    (["x.test", "--client", "127.0.0.9"], "nodata, by the rule on the client 127.0.0.9/32"),
    (["n1.many.test"], "not changed, but logged by trial"),
])
def test_policy_test_names_the_rule(server, words, summary):
    assert server.command("policy", "test", *words)["summary"].startswith(summary)


def test_policy_test_refuses_a_bad_client(server):
    with pytest.raises(subprocess.CalledProcessError):
        server.command("policy", "test", "x.test", "--client", "nobody")


def test_a_change_acts_on_cached_answers_at_once(start, directory):
    path = servers.home_in(directory) / "list"
    path.write_text("other.test\n")
    server = start("--response-policy", f"list,file={path}")
    for names, result in [("other.test", "NOERROR+AD"), ("www.nsec3.test", "NXDOMAIN"),
                          ("another.test", "NOERROR+AD")]:
        path.write_text(names + "\n")
        server.command("reload")
        settled(server, "list")  # the command waits for a second at most
        for _ in range(2):
            assert outcome(ask(server, "to-nsec3.nsec.test")) == result
    assert server.command("stats")["cache_misses"] == 1


def test_an_answer_made_from_nsec_records_passes_the_rules(start, directory):
    path = servers.home_in(directory) / "zone"
    path.write_text(HEAD + "32.7.2.0.192.rpz-ip CNAME .\n")
    server = start("--response-policy", f"zone,file={path}")
    for label in "abc":
        assert outcome(ask(server, f"{label}.wild.nsec.test")) == "NXDOMAIN"
    assert server.command("stats")["answers_synthesized"] > 0


def test_any_does_not_get_round_a_rule_by_a_dname(server):
    for _ in range(2):
        response = dns.query.tcp(query("www.moved.nsec.test", "ANY"), server.host, TIMEOUT,
                                 server.port)
        assert (outcome(response), types(response.answer)) == ("NXDOMAIN", {"DNAME", "CNAME"})
    alias = dns.query.tcp(query("to-nsec3.nsec.test", "ANY"), server.host, TIMEOUT, server.port)
    assert outcome(alias) == "NOERROR+AD" and not data(alias.answer)


def test_a_later_pass_does_not_let_dns64_translate_a_blocked_address(start, directory):
    home = servers.home_in(directory)
    (home / "block").write_text(HEAD + "32.8.2.0.192.rpz-ip CNAME .\n")
    (home / "allow").write_text("a.b.empty.nsec.test\nx.wild.nsec.test\n")
    (home / "late").write_text(HEAD + "32.7.2.0.192.rpz-ip CNAME .\n")
    server = start("--response-policy", f"block,file={home}/block",
                   "--response-policy", f"allow,file={home}/allow,action=pass",
                   "--response-policy", f"late,file={home}/late", "--dns64", "64:ff9b::/96")
    for _ in range(2):
        assert data(ask(server, "x.wild.nsec.test", "AAAA").answer, "AAAA") == ["64:ff9b::c000:207"]
    assert hits(server) == dict(block=0, allow=2, late=0)
    for rdtype in ("AAAA", "A", "AAAA"):
        assert outcome(ask(server, "a.b.empty.nsec.test", rdtype)) == "NXDOMAIN"


def test_a_group_file_may_have_titles_notes_and_both_families(start, directory):
    path = servers.home_in(directory) / "members"
    path.write_text("# export\nFamily filter\n\nNo.;IPv6;Since\n"
                    "192.0.2.1;2001:db8:1::/48;24.12.2026\n192.0.2.2 - Smith\n")
    server = start("--client-group", f"family,file={path}")
    for client, group in [("192.0.2.1", "family"), ("2001:db8:1::5", "family"),
                          ("192.0.2.2", "family"), ("192.0.2.3", None)]:
        assert server.command("policy", "test", "x.test", "--client", client).get("group") == group


@pytest.mark.parametrize("line, message", [
    ("192.0.2.0 255.255.255.0", "a mask or a range"),
    ("192.0.2.0 /24", "a mask or a range"),
    ("192.0.2.10 - 192.0.2.20", "a mask or a range"),
    ("192.0.2.0/24, 198.51.100.0/33", "is not a prefix"),
    ("host.example", "is not a prefix"),
    ("4711;192.0.2.1", "stands before the prefix"),
])
def test_a_group_file_loses_no_client_in_silence(tmp_path, line, message):
    (tmp_path / "members").write_text(line + "\n")
    result = subprocess.run([servers.BUILD / "sigward", "--check", "--upstream", "::2",
                             "--client-group", f"a,file={tmp_path}/members"],
                            capture_output=True, text=True)
    assert result.returncode != 0 and "members:1: " in result.stderr and message in result.stderr


def test_a_redirect_that_waits_outlives_its_source(start, farm, stack, directory):
    asked, reloaded = threading.Event(), threading.Event()

    def hold(seen, response):
        if seen.asks("alias.unsigned.test."):
            asked.set()
            reloaded.wait(TIMEOUT)

    home = servers.home_in(directory)
    (home / "zone").write_text(HEAD + FIRST)
    (home / "yaml").write_text("response-policy: [{name: zone, file: zone, text: Order 7}]\n")
    relay = stack.enter_context(Relay(farm, hold).serving())
    server = start("--config", home / "yaml", via=[relay])
    with socket.create_connection((server.host, server.port), TIMEOUT) as sock:
        dns.query.send_tcp(sock, query("garden.nsec.test"))
        assert asked.wait(TIMEOUT)
        (home / "yaml").write_text("rotate: off\n")
        server.command("reload")
        reloaded.set()
        sock.shutdown(socket.SHUT_WR)
        response = dns.message.from_wire(b"".join(iter(lambda: sock.recv(4096), b""))[2:])
    assert (data(response.answer), errors(response)[0].text) == (["192.0.2.1"], "Order 7")
    assert [str(rrset.name) for rrset in response.additional] == ["zone."]
    assert outcome(ask(server, "garden.nsec.test")) == "NXDOMAIN+AD"
