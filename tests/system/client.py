"""Asking, as a client does."""

import re
import subprocess
import time

import dns.edns
import dns.flags
import dns.message
import dns.query
import dns.rcode
import dns.rdatatype

TIMEOUT = 15


def query(name, rdtype="A", do=True, flags=0, **options):
    message = dns.message.make_query(name, rdtype, want_dnssec=do, **{"payload": 1232, **options})
    message.flags |= flags
    return message


def ask(server, name, rdtype="A", source=None, **options):
    message = query(name, rdtype, **options)
    return dns.query.udp_with_fallback(message, server.host, TIMEOUT, server.port, source)[0]


def outcome(response):
    return dns.rcode.to_text(response.rcode()) + ("+AD" if response.flags & dns.flags.AD else "")


def errors(response):
    return [option for option in response.options if option.otype == dns.edns.EDE]


def ede(response):
    return next((int(option.code) for option in errors(response)), None)


def data(section, rdtype="A"):
    wanted = dns.rdatatype.from_text(rdtype)
    return sorted(rd.to_text() for rrset in section if rrset.rdtype == wanted for rd in rrset)


def types(section):
    return {dns.rdatatype.to_text(rrset.rdtype) for rrset in section}


def dig(host, port, *words):
    command = ["dig", "-r", f"@{host}", "-p", str(port), "+tries=1", f"+time={TIMEOUT}", *words]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def dnsperf(host, port, path, *words):
    """Returns how many queries were sent and lost, and how many got each rcode."""
    command = ["dnsperf", "-s", host, "-p", str(port), "-d", str(path), "-D", "-l", "240",
               "-b", "4096", *words]  # kilobytes, to hold all replies while dnsperf waits for a CPU
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "unexpected" not in text.lower(), "a query was answered twice"
    counts = dict(re.findall(r"(\w+) (\d+) \(", re.search("Response codes:.*", text)[0]))
    counts.update(re.findall(r"Queries (sent|lost): +(\d+)", text))
    return {key: int(value) for key, value in counts.items()}


def timeouts(server):
    """Each has brought another try, which a slow moment is enough to cause."""
    return server.command("stats")["upstream_timeouts"]


def upstreams(server):
    return {row["address"]: row for row in server.command("upstream", "list")["upstreams"]}


def eventually(condition, timeout=TIMEOUT):
    deadline = time.monotonic() + timeout
    while True:
        is_last_chance = time.monotonic() > deadline
        if condition():
            return
        assert not is_last_chance
        time.sleep(0.02)
