"""sigward, BIND and Unbound, each set up to validate a world and to rewrite it in the same way."""

import contextlib

from tests.hierarchy import network, servers
from tests.system.client import eventually

POLICY_HEAD = "$TTL 100\n@ SOA ns.test. hostmaster.test. 1 3600 600 86400 100\n@ NS ns.test.\n"


def bind(world, files, hierarchy, farm, directory):
    home, port = servers.home_in(directory), servers.free_port()
    tag, algorithm, digest_type, digest = hierarchy.anchor.read_text().split()[-4:]
    clauses = "".join(f'zone "{name}" {{ type primary; file "{path}"; }};\n'
                      for name, path in files.items())
    if files:
        zones = "".join(f'zone "{name}"; ' for name in files)
        clauses += (f"response-policy {{ {zones}}} break-dnssec yes qname-wait-recurse no "
                    "max-policy-ttl 3600 min-update-interval 0;")
    if world.prefix:
        clauses += f"dns64 {world.prefix} {{ break-dnssec yes; }};"
    (home / "hints").write_text(f". 1 NS ns.test.\nns.test. 1 A {servers.LOOPBACK}\n")
    (home / "named.conf").write_text(f"""
options {{
 directory "{home}";
 pid-file none;
 session-keyfile none;
 listen-on port {port} {{ {servers.LOOPBACK}; }};
 listen-on-v6 {{ none; }};
 trust-anchor-telemetry no;
 max-cache-size 32m;
 notify no;
}};
controls {{ }};
// The built-in one limits its rate, and could ignore our probes for ever.
view "probes" chaos {{ recursion no; }};
view "clients" {{
 allow-recursion {{ any; }};
 forward only;
 forwarders {{ {farm.host} port {farm.port}; }};
 dnssec-validation yes;
 trust-anchors {{ . static-ds {tag} {algorithm} {digest_type} "{digest}"; }};
 synth-from-dnssec no;
 empty-zones-enable no;
 zone "." {{ type hint; file "hints"; }};
 {clauses}
}};
""")
    command = [servers.program("named"), "-g", "-4", "-n", "1", "-c", str(home / "named.conf")]
    return servers.running(command, home, servers.LOOPBACK, port)


def unbound(world, files, hierarchy, nsd, directory):
    """It asks NSD itself: in a forwarder's answer it would not check each step of a chain."""
    clauses = f' trust-anchor-file: "{hierarchy.anchor}"\n aggressive-nsec: no\n'
    if world.prefix:
        clauses += f" dns64-prefix: {world.prefix}\n"
    clauses += "".join(f'rpz:\n name: "{name}"\n zonefile: "{path}"\n'
                       for name, path in files.items())
    modules = "respip " * bool(files) + "dns64 " * bool(world.prefix) + "validator iterator"
    return servers.farm(hierarchy, nsd, directory, modules=modules, clauses=clauses)


def sigward(world, files, hierarchy, farm, directory):
    arguments = ["--upstream", farm.address, "--trust-anchor", str(hierarchy.anchor),
                 "--workers", "1", "--cache-size", "8M", "--allow", "127.0.0.0/8",
                 *servers.QUICK_START]
    for name, path in files.items():
        arguments += ["--response-policy", f"{name},file={path}"]
    if world.prefix:
        arguments += ["--dns64", world.prefix]
    return servers.sigward(arguments, directory)


@contextlib.contextmanager
def serving(world, hierarchy, directory):
    """Gives a function that returns sigward, BIND, Unbound, and a resolver that rewrites nothing.
    Some mixtures of rules crash Unbound 1.17, and the function then starts it again."""
    if not network.is_isolated():
        raise RuntimeError("BIND is run only in a private namespace")
    files = {name: directory / f"{name}.zone" for name in world.policies}
    for name, rules in world.policies.items():
        files[name].write_text(POLICY_HEAD + "".join(f"{rule}\n" for rule in rules))
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        nsd = start(servers.nsd(hierarchy, directory))
        farm = our_farm = start(servers.farm(hierarchy, nsd, directory))
        if world.farm_does_dns64:
            our_farm = start(servers.farm(hierarchy, nsd, directory, modules="dns64 iterator",
                                          clauses=f" dns64-prefix: {world.prefix}"))
        named = start(bind(world, files, hierarchy, farm, directory))
        ours = start(sigward(world, files, hierarchy, our_farm, directory))
        # BIND answers before its policy is in force.
        eventually(lambda: named.log.read_text().count(": reload done") >= len(files))
        unbounds = []

        def resolvers():
            if not unbounds or unbounds[-1].process.poll() is not None:
                unbounds.append(start(unbound(world, files, hierarchy, nsd, directory)))
            return ours, named, unbounds[-1], farm

        yield resolvers
    assert ours.process.returncode == 0, ours.log.read_text()
