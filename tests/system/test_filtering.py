"""Living with a farm that blocks names. The real resolvers are set up as docs/filtering.md says."""

import re
from pathlib import Path
from types import SimpleNamespace

import dns.edns
import dns.rcode
import dns.rrset
import pytest

from tests.hierarchy import servers
from tests.system.client import ask, data, ede, errors, eventually, outcome
from tests.system.relay import answering, lasting

PAGE = Path(__file__).parents[2] / "docs/filtering.md"
BLOCKED = "www.nsec.test."


def blocking(code, rcode="NXDOMAIN", address=None, name=BLOCKED, rdtype=None, text="order 12"):
    def meddle(seen, response):
        if seen.asks(name, rdtype):
            response.answer = [dns.rrset.from_text(name, 99, "IN", "A", address)] if address else []
            response.use_edns(options=[dns.edns.EDEOption(code, text)])
            response.set_rcode(dns.rcode.from_text(rcode))
    return meddle


@pytest.mark.parametrize("code, rcode, address", [
    (15, "NXDOMAIN", None), (16, "NOERROR", "192.0.2.99"), (17, "REFUSED", None),
    (15, "NOERROR", None),
])
def test_a_marked_block_is_passed_on_only_if_asked_for(start, relay, code, rcode, address):
    resolver = relay(blocking(code, rcode, address))
    assert outcome(ask(start(via=[resolver]), BLOCKED)) == "SERVFAIL"
    server = start("--pass-blocked", "on", via=[resolver])
    for _ in range(2):
        response = ask(server, BLOCKED)
        assert (outcome(response), ede(response), errors(response)[0].text) == (
            rcode, code, "order 12")
        assert data(response.answer) == [address] * bool(address)
        assert all(rrset.ttl <= 60 for rrset in response.answer)
    stats = server.command("stats")
    assert [stats[key] for key in ("answers_blocked", "cache_hits", "cache_links", "cache_spans")
            ] == [2, 1, 0, 0]
    assert outcome(ask(server, "several.nsec.test")) == "NOERROR+AD"


def test_no_stale_answer_undoes_a_marked_refusal(start, relay):
    resolver = relay(lasting(1))
    server = start(via=[resolver])
    assert outcome(ask(server, BLOCKED)) == "NOERROR+AD"
    resolver.meddle = blocking(15, "REFUSED")
    eventually(lambda: outcome(ask(server, BLOCKED)) == "SERVFAIL")
    assert server.command("stats")["answers_stale"] == 0


def test_other_marks_excuse_nothing(start, relay):
    server = start("--pass-blocked", "on", via=[relay(blocking(4, "NOERROR", "192.0.2.99"))])
    assert outcome(ask(server, BLOCKED)) == "SERVFAIL"


def test_the_marks_text_stays_text(start, relay):
    server = start("--pass-blocked", "on", via=[relay(blocking(15, text="a\x1b[0m\n" + "b" * 500))])
    assert errors(ask(server, BLOCKED))[0].text == "a?[0m?" + "b" * 194


@pytest.mark.parametrize("rdtype", ["DS", "DNSKEY"])
def test_a_blocked_key_question_makes_no_zone_insecure(start, relay, rdtype):
    resolver = relay(blocking(15, name="nsec.test.", rdtype=rdtype))
    server = start("--pass-blocked", "on", via=[resolver])
    assert ede(ask(server, "nsec.test", rdtype)) == 15
    assert outcome(ask(server, BLOCKED)) == "SERVFAIL"
    resolver.meddle = None
    assert outcome(ask(server, "several.nsec.test")) == "NOERROR+AD"


def test_the_setting_is_for_each_pool(start, relay):
    inner, outer = relay(blocking(15)), relay(blocking(15, name="www.nsec3.test."))
    server = start("--pool", "filtered,suffix=nsec.test,pass-blocked",
                   via=[outer, SimpleNamespace(address=f"{inner.address},pool=filtered")])
    assert outcome(ask(server, BLOCKED)) == "NXDOMAIN"
    assert outcome(ask(server, "www.nsec3.test")) == "SERVFAIL"


def test_a_block_excuses_nothing_from_a_strict_pool(start, relay):
    forged = dns.rrset.from_text(BLOCKED, 60, "IN", "CNAME", "ads.nsec3.test.")
    strict = relay(answering(BLOCKED, "A", [forged]))
    filtered = relay(blocking(15, "NOERROR", "192.0.2.99", name="ads.nsec3.test."))
    server = start("--pool", "filtered,suffix=nsec3.test,pass-blocked",
                   via=[strict, SimpleNamespace(address=f"{filtered.address},pool=filtered")])
    assert outcome(ask(server, BLOCKED)) == "SERVFAIL" and filtered.count("ads.nsec3.test.")


@pytest.fixture
def policy_zone(tmp_path):
    path = tmp_path / "rpz"
    path.write_text("$ORIGIN rpz.\n$TTL 60\n@ SOA a. b. 1 1 1 1 1\n@ NS a.\n"
                    f"{BLOCKED}rpz. CNAME .\nwww.unsigned.test CNAME .\n"
                    "plain.nsec.test A 192.0.2.99\n")
    return path


def test_unbound(start, resolver, policy_zone, tmp_path, monkeypatch):
    rpz = f'rpz:\n name: rpz\n zonefile: "{policy_zone}"\n'
    server = start("--pass-blocked", "on",
                   via=[resolver(modules="respip iterator", clauses=" ede: yes\n" + rpz)])
    assert outcome(ask(server, BLOCKED)) == "SERVFAIL"  # it blocks, but does not say so
    assert outcome(ask(server, "www.unsigned.test")) == "NXDOMAIN"

    (tmp_path / "mark.py").write_text(re.search(r"(?s)```python\n(.*?)```", PAGE.read_text())[1])
    monkeypatch.setenv("PYTHONPATH", "/usr/lib/python3/dist-packages")
    marking = resolver(modules="respip python iterator",
                       clauses=f'{rpz}python:\n python-script: "{tmp_path}/mark.py"')
    server = start("--pass-blocked", "on", via=[marking])
    response = ask(server, BLOCKED)
    assert (outcome(response), ede(response)) == ("NXDOMAIN", 15)
    assert ede(ask(server, "1.0.0.10.in-addr.arpa", "PTR")) is None
    assert outcome(ask(server, "several.nsec.test")) == "NOERROR+AD"


def test_a_rule_for_a_zones_own_name_needs_the_zone_to_be_insecure(start, resolver, policy_zone):
    farm = [resolver(modules="respip iterator",
                     clauses=f'rpz:\n name: rpz\n zonefile: "{policy_zone}"\n')]
    assert outcome(ask(start(via=farm), "www.plain.nsec.test")) == "SERVFAIL"
    server = start("--insecure", "plain.nsec.test", via=farm)
    assert data(ask(server, "plain.nsec.test").answer) == ["192.0.2.99"]
    assert data(ask(server, "www.plain.nsec.test").answer) == ["192.0.2.1"]


@pytest.mark.parametrize("break_dnssec, expected", [("no", "NOERROR+AD"), ("yes", "SERVFAIL")])
def test_bind(start, farm, directory, stack, policy_zone, break_dnssec, expected):
    home, port = servers.home_in(directory), servers.free_port()
    (home / "named.conf").write_text(f"""
options {{
    directory "{home}"; pid-file none; session-keyfile none; dnssec-validation no;
    listen-on port {port} {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};
    query-source address 127.0.0.1;
}};
controls {{}};
view "clients" {{
    forward only; forwarders {{ 127.0.0.1 port {farm.port}; }};
    response-policy {{ zone "rpz"; }} break-dnssec {break_dnssec};
    zone "rpz" {{ type primary; file "{policy_zone}"; }};
}};
view "probes" chaos {{ recursion no; }};  # the built-in one has a rate limit
""")
    command = [servers.program("named"), "-4", "-g", "-n", "1", "-c", str(home / "named.conf")]
    bind = stack.enter_context(servers.running(command, home, servers.LOOPBACK, port))
    eventually(lambda: outcome(ask(bind, "www.unsigned.test")) == "NXDOMAIN")
    server = start("--pass-blocked", "on", via=[bind])
    assert outcome(ask(server, "www.unsigned.test")) == "NXDOMAIN"
    assert outcome(ask(server, BLOCKED)) == expected
