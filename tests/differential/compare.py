"""Compares sigward's rcode and AD bit with a validating Unbound's, on damaged responses.

    python3 -m tests.differential.compare QUERIES [SEED]
"""

import collections
import contextlib
import dataclasses
import functools
import random
import socket
import sys
import tempfile
from pathlib import Path

import dns.message
import dns.name
import dns.rcode
import dns.rdatatype

from tests.differential import differences, worlds
from tests.differential.damage import FORGED_TARGET, DamagingRelay
from tests.hierarchy import network, servers, world
from tests.system.client import errors, outcome, query

QUESTIONS_PER_WORLD, QUERIES_PER_WORLD, QUERIES_PER_ROUND = 300, 5000, 235
PATIENCE = 5
RATES = [0.02, 0.05, 0.15]


@dataclasses.dataclass
class Case:
    name: str
    rdtype: str
    ours: str
    theirs: str
    clean: str  # our outcome without damage
    our_reason: str
    their_reason: str
    answer: set
    harm: dict  # by question: to the responses about the name, its aliases and their ancestors

    def __str__(self):
        return (f"{self.name} {self.rdtype} (clean {self.clean}): ours {self.ours} "
                f"[{self.our_reason}], Unbound {self.theirs} [{self.their_reason}] {self.harm}")


@contextlib.contextmanager
def validators(relay, hierarchy, directory, aggressive):
    arguments = ["--upstream", relay.address, "--trust-anchor", str(hierarchy.anchor),
                 "--workers", "1", "--cache-size", "8M", "--aggressive-nsec", aggressive]
    settings = f"""
 module-config: "validator iterator"
 trust-anchor-file: "{hierarchy.anchor}"
 aggressive-nsec: no
 harden-below-nxdomain: no
 ede: yes
 val-log-level: 2
 outgoing-range: 64
 val-max-restart: 1
 infra-cache-min-rtt: 1000
 log-servfail: yes
forward-zone:
 name: "."
 forward-addr: 127.0.0.1@{relay.port}"""
    with servers.sigward(arguments, directory) as ours:
        with servers.unbound(settings, directory) as theirs:
            yield ours, theirs
    assert ours.process.returncode == 0, ours.log.read_text()


def check_properties(case, truth_of):
    """These hold whatever Unbound says."""
    if case.ours.endswith("+AD"):
        truth = truth_of(case.name, case.rdtype)
        assert (case.ours, case.answer) == (truth.outcome + "+AD", truth.answer), \
            f"AD on other data: {case}"
        assert case.ours == case.clean, f"damage earned AD: {case}"
    elif case.clean.endswith("+AD"):
        assert case.ours == "SERVFAIL", f"secure became insecure: {case}"


Reply = collections.namedtuple("Reply", "outcome reason answer")


@functools.lru_cache(maxsize=10000)
def query_wire(name, rdtype):
    return query(name, rdtype).to_wire()


@functools.lru_cache(maxsize=10000)
def decode(wire):
    """Parsing is most of a run's time, so only a failure is read past its answer section."""
    if wire[3] & 15 != dns.rcode.SERVFAIL:
        wire = wire[:8] + bytes(4) + wire[12:]
    response = dns.message.from_wire(wire, ignore_trailing=True)
    answer = {(rrset.name, record) for rrset in response.answer for record in rrset
              if rrset.rdtype != dns.rdatatype.RRSIG}
    return Reply(outcome(response), "".join(e.text or "" for e in errors(response)), answer)


def exchange(server, name, rdtype):
    wire = query_wire(name, rdtype)
    with socket.create_connection((server.host, server.port), PATIENCE) as sock:
        sock.sendall(len(wire).to_bytes(2, "big") + wire)
        with sock.makefile("rb") as stream:
            return decode(stream.read(int.from_bytes(stream.read(2), "big")))


def harm_near(relay, name, rdtype):
    truth = exchange(relay.farm, name, rdtype)
    names = [dns.name.from_text(name), FORGED_TARGET,
             *(record.target for _, record in truth.answer if record.rdtype == dns.rdatatype.CNAME)]
    questions = [f"{name} {rdtype}" for name in names]
    questions += [f"{name.split(depth)[1]} {link}" for name in names
                  for depth in range(1, len(name) + 1) for link in ("DS", "DNSKEY")]
    return {label: harm for label in map(str.lower, questions) if (harm := relay.harm.get(label))}


def play_round(relay, pair, questions, clean):
    """Takes questions off the list until none is left, or Unbound hangs."""
    while questions and pair[1].process.returncode is None:
        name, rdtype = questions.pop()
        ours = exchange(pair[0], name, rdtype)
        try:
            theirs = exchange(pair[1], name, rdtype)
        except TimeoutError:
            theirs = Reply("silence", "", None)
            pair[1].process.kill()
            pair[1].process.wait()
        yield Case(name, rdtype, ours.outcome, theirs.outcome,
                   clean.setdefault((name, rdtype), ours.outcome), ours.reason, theirs.reason,
                   ours.answer, {} if ours.outcome == theirs.outcome
                   else harm_near(relay, name, rdtype))


def play_world(seed, queries):
    """First every question undamaged, with aggressive NSEC on; then rounds of damage."""
    rng = random.Random(seed)
    zones = worlds.make_zones(rng)
    questions = worlds.make_questions(rng, zones, QUESTIONS_PER_WORLD)
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-")))
        hierarchy = world.sign(zones, directory)
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = stack.enter_context(servers.farm(hierarchy, nsd, directory))
        relay = stack.enter_context(DamagingRelay(farm).serving())
        clean, truth_of = {}, functools.cache(functools.partial(exchange, farm))
        for number in range(1 + (queries - len(questions)) // QUERIES_PER_ROUND):
            relay.begin_round(f"{seed} {number}", rng.choice(RATES) if number else 0)
            asked = rng.sample(questions, QUERIES_PER_ROUND if number else len(questions))
            while asked:
                with validators(relay, hierarchy, directory, "off" if number else "on") as pair:
                    for case in play_round(relay, pair, asked, clean):
                        check_properties(case, truth_of)
                        yield case


def compare(queries, seed):
    """Returns the count of each kind of result, and the differences that have no explanation."""
    counts, unexplained = collections.Counter(), []
    for number, start in enumerate(range(0, queries, QUERIES_PER_WORLD)):
        for case in play_world(f"{seed} {number}", min(QUERIES_PER_WORLD, queries - start)):
            kind = f"both {case.ours}" if case.ours == case.theirs else differences.explain(case)
            counts[kind or "unexplained"] += 1
            if not kind:
                unexplained.append(f"world {number}: {case}")
    return counts, unexplained


def main():
    network.isolate()
    counts, unexplained = compare(int(sys.argv[1]), sys.argv[2] if sys.argv[2:] else "1")
    print(*unexplained, *(f"{count:7} {kind}" for kind, count in counts.most_common()), sep="\n")
    return bool(unexplained)


if __name__ == "__main__":
    sys.exit(main())
