"""Compares sigward's response policy and DNS64 with BIND's and Unbound's, wherever those two agree.
Each question is asked twice: as a miss, and then as a hit.

    python3 -m tests.differential.rewrite WORLDS [SEED] [--all]

With --all, it also shows where the peers differ and sigward is like neither.
"""

import collections
import contextlib
import functools
import random
import select
import socket
import sys
import tempfile
import time
from pathlib import Path

import dns.flags
import dns.message
import dns.rcode
from dns.rdatatype import RRSIG, to_text

from tests.differential import rewrite_worlds, rewriters
from tests.differential.rewrite_case import SILENCE, Case, Reply
from tests.hierarchy import network
from tests.hierarchy.world import sign
from tests.system.client import errors, query

KINDS = ["policy", "dns64", "policy", "both"]
QUESTIONS_PER_WORLD = 400
# Seconds: before the next question, for stragglers, and before a silence is taken for a fault.
PACE, GRACE, PATIENCE = 0.02, 0.3, 15

EDE_BLOCKED = 15


@functools.lru_cache(maxsize=10000)
def decode(wire):
    response = dns.message.from_wire(wire)
    if response.flags & dns.flags.TC:
        return SILENCE._replace(result=("truncated", ()))
    rrsets = [rrset for rrset in response.answer if rrset.rdtype != RRSIG]
    data = sorted(str(record).lower() for rrset in rrsets for record in rrset
                  if rrset.rdtype == response.question[0].rdtype)
    records = sorted(f"{rrset.name} {to_text(rrset.rdtype)} {record}".lower()
                     for rrset in rrsets for record in rrset)
    ttls = sorted((f"{rrset.name} {to_text(rrset.rdtype)}".lower(),
                   min(ttl for ttl in [*rewrite_worlds.TTLS, 2**32] if ttl >= rrset.ttl))
                  for rrset in rrsets)
    return Reply((dns.rcode.to_text(response.rcode()), tuple(data)), tuple(records), tuple(ttls),
                 bool(response.flags & dns.flags.AD), len(rrsets) < len(response.answer),
                 any(error.code == EDE_BLOCKED for error in errors(response)))


@functools.lru_cache(maxsize=10000)
def encode(question):
    return query(question.name, question.rdtype, do="do" in question.flags,
                 flags=dns.flags.CD if "cd" in question.flags else 0).to_wire()


class Exchange:
    """A question on its way. A dropped one stays open, so that a slow reply is not taken for it."""

    def __init__(self, server, question, stack):
        self.server, self.reply, self.tcp = server, SILENCE, "tcp" in question.flags
        self.sock = socket.socket(type=socket.SOCK_STREAM if self.tcp else socket.SOCK_DGRAM)
        stack.enter_context(self.sock)
        self.sock.bind((question.client, 0))
        wire = encode(question)
        try:
            self.sock.connect((server.host, server.port))
            self.sock.send(len(wire).to_bytes(2, "big") * self.tcp + wire)
        except ConnectionError:
            self.sock.close()

    def outcome(self):
        if self.reply is SILENCE and self.server.process.poll() is not None:
            return SILENCE._replace(result=(f"{self.server.log} crashed", ()))
        return self.reply

    def fileno(self):
        return self.sock.fileno()

    def receive(self):
        with self.sock, contextlib.suppress(ConnectionError):
            if self.tcp:
                size = int.from_bytes(self.sock.recv(2, socket.MSG_WAITALL), "big")
                wire = size and self.sock.recv(size, socket.MSG_WAITALL)
            else:
                wire = self.sock.recv(65535)
            if wire:
                self.reply = decode(wire)


def wait_for(exchanges, seconds, is_needed=lambda: True):
    deadline = time.monotonic() + seconds
    while is_needed() and (
            waiting := {each.fileno(): each for each in exchanges if each.fileno() >= 0}):
        poll = select.poll()
        for descriptor in waiting:
            poll.register(descriptor, select.POLLIN)
        ready = poll.poll(max(0, deadline - time.monotonic()) * 1000)
        if not ready:
            break
        for descriptor, _ in ready:
            waiting[descriptor].receive()


def ask_all(resolvers, world, label):
    """A case for each question, from sigward, BIND, Unbound and the plain resolver."""
    def cases():
        return [Case(world, question, label, *(each.outcome() for each in row))
                for question, row in zip(world.questions, rows)]

    with contextlib.ExitStack() as stack:
        rows = []
        for question in world.questions:
            rows.append([Exchange(server, question, stack) for server in resolvers()])
            wait_for(rows[-1][3:], PATIENCE)  # it drops nothing, so it slows us to the machine
            wait_for(rows[-1], PACE)
        exchanges = [each for row in rows for each in row]
        wait_for(exchanges, GRACE)
        wait_for(exchanges, PATIENCE, lambda: any(case.faults() for case in cases()))
        return cases()


def play_world(seed, kind, questions=QUESTIONS_PER_WORLD):
    world = rewrite_worlds.make_world(random.Random(seed), kind, questions)
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:
        with rewriters.serving(world, sign(world.zones, Path(path)), Path(path)) as resolvers:
            return [case for turn in ("miss", "hit")
                    for case in ask_all(resolvers, world, f"{kind} world '{seed}', {turn}")]


def main():
    network.isolate()
    worlds, seed, *_ = [word for word in sys.argv[1:] if word != "--all"] + ["1"]
    counts = collections.Counter()
    for number in range(int(worlds)):
        for case in play_world(f"{seed} {number}", KINDS[number % len(KINDS)]):
            counts[case.kind()] += 1
            if case.faults() or ("--all" in sys.argv and case.kind().endswith("neither")):
                print(case, flush=True)
    print(*(f"{count:7} {kind}" for kind, count in sorted(counts.items())), sep="\n")
    return bool(counts["fault"])


if __name__ == "__main__":
    sys.exit(main())
