"""Telling a farm that answers nothing from one that is asked the wrong things."""

import itertools
import time

import dns.flags
import dns.rcode

from tests.system.client import ask, eventually, outcome, upstreams
from tests.system.test_balancing import given
from tests.system.test_farm import referring, refusing
from tests.system.test_metrics import Endpoint
from tests.system.test_odd_resolvers import REFUSE, lacking_edns
from tests.system.test_staying_up import failing


def name_of(seen):
    return seen.query.question[0].name.to_text()


def only(wanted, otherwise=refusing):
    return lambda seen, response: None if wanted(seen) else otherwise(seen, response)


def referring_with_ra(seen, response):
    replies = referring(seen, response)
    replies[0].flags |= dns.flags.RA
    return replies


def states(server):
    return [row["state"] for row in upstreams(server).values()]


def test_a_farm_that_answers_nothing_fails_the_check_with_no_traffic(start, relay, resolver):
    endpoint = Endpoint()
    farm = [relay(), relay(), relay(), relay()]
    server = start(*endpoint.flag, via=[*farm, resolver(clauses=REFUSE)])
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    for member, fault in zip(farm, [refusing, failing, referring_with_ra, lacking_edns()]):
        member.meddle = fault
    eventually(lambda: states(server) == ["down"] * 5)
    assert endpoint.fails_with("the farm is unreachable")
    assert "answers no question" in server.log.read_text()
    farm[0].meddle = None
    eventually(endpoint.is_healthy)
    eventually(lambda: states(server) == ["up"] + ["down"] * 4)


def test_only_the_farm_that_answers_nothing_goes_down_in_a_flood(start, relay):
    def private(seen):
        return name_of(seen) == "www.unsigned.test."

    def apex(seen):
        return name_of(seen) == "unsigned.test."

    def public(seen):
        return "broken" not in name_of(seen)

    def start_with(*farm, arguments=("--insecure", ".")):
        return start(*arguments, via=farm)

    rootless = start_with(relay(only(private)), given(relay(only(private)), "backup"))
    assert outcome(ask(rootless, "www.unsigned.test")) == "NOERROR"
    never_asked = start_with(
        relay(only(public, failing)), given(relay(lacking_edns(meddle=only(apex))), "pool=old"),
        arguments=("--pool", "old,suffix=unsigned.test", "--insecure", "unsigned.test"))
    cut_off = start_with(relay(only(lambda seen: seen.asks(".", "NS"), failing)))

    numbers = itertools.count()

    def flood():
        for server in rootless, never_asked, cut_off:
            response = ask(server, f"n{next(numbers)}.broken.test")
            assert response.rcode() == dns.rcode.SERVFAIL
        time.sleep(0.2)

    eventually(lambda: flood() or states(cut_off) == ["down"])
    for _ in range(8):  # the others' trials would have ended by then
        flood()
    assert "is down" not in rootless.log.read_text() + never_asked.log.read_text()
