"""Key tag signals (RFC 8145), error reports (RFC 9567), and the mark of a negative anchor."""

import time

import dns.edns
import dns.name

from tests.system.client import ask, ede, errors, eventually, outcome

REPORT_CHANNEL = 18


def naming_an_agent(seen, response):
    agent = dns.name.from_text("agent.unsigned.test").to_wire()
    response.use_edns(0, response.ednsflags, 1232,
                      options=[dns.edns.GenericOption(REPORT_CHANNEL, agent)])


def questions(seen):
    return [each.query.question[0].to_text() for each in seen]


def reports(resolver):
    return [question for question in questions(resolver.seen) if question.endswith(" TXT")]


def test_by_default_key_tags_are_signalled_once_and_errors_are_not(start, relay, hierarchy):
    resolver = relay(naming_an_agent)
    server = start(via=[resolver], workers=2)
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
    server.command("flush", "test")
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    tag = int(hierarchy.anchor.read_text().split()[-4])
    eventually(lambda: resolver.signals)
    assert questions(resolver.signals) == [f"_ta-{tag:04x}. IN NULL"]
    stats = server.command("stats")
    assert (stats["key_tag_signals"], stats["error_reports"], reports(resolver)) == (1, 0, [])


def test_errors_are_reported_at_a_bounded_rate(start, relay):
    resolver = relay(naming_an_agent)
    server = start("--error-reports", "on", "--key-tag-signals", "off", via=[resolver])
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    for name in ("www.broken.test", "www.expired.test", "_er.1.a.7._er.expired.test"):
        assert outcome(ask(server, name)) == "SERVFAIL"
    eventually(lambda: len(reports(resolver)) >= 2)
    assert sorted(reports(resolver)) == [
        "_er.1.www.broken.test.6._er.agent.unsigned.test. IN TXT",
        "_er.1.www.expired.test.7._er.agent.unsigned.test. IN TXT"]
    started = time.monotonic()
    for number in range(40):
        ask(server, f"n{number}.expired.test")
    stats = server.command("stats")
    assert 2 < stats["error_reports"] <= 2 + 5 * (time.monotonic() - started + 1)
    assert (stats["key_tag_signals"], resolver.signals) == (0, [])


def test_an_answer_says_that_a_negative_anchor_let_it_through(start):
    server = start("--insecure", "expired.test")
    server.command("nta", "add", "broken.test")
    for name in ("www.broken.test", "www.broken.test", "no.broken.test", "to-broken.nsec.test"):
        response = ask(server, name, do=name.startswith("www"), use_edns=0)
        assert outcome(response) in ("NOERROR", "NXDOMAIN")
        assert [(int(error.code), error.text) for error in errors(response)] == [
            (0, "not validated: negative trust anchor at broken.test.")]
    assert [ede(ask(server, name)) for name in ("www.expired.test", "www.unsigned.test")] == [
        None, None]
