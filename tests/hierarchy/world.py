"""A private DNS hierarchy, signed with real signers and fresh keys each time."""

import dataclasses
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

DAY = 86400
LDNS_DIGEST_FLAGS = {1: "-1", 2: "-2", 4: "-4"}


@dataclasses.dataclass
class Nsec3:
    iterations: int = 0
    salt: str = ""
    opt_out: bool = False


@dataclasses.dataclass
class Zone:
    name: str
    records: str = "www A 192.0.2.1"
    algorithm: str | None = "ECDSAP256SHA256"  # None leaves it unsigned
    bits: int = 2048
    nsec3: Nsec3 | None = None
    signer: str = "ldns"  # or "bind", which alone leaves names out of an opt-out chain
    digests: tuple[int, ...] = (2,)  # of the DS records in the parent
    valid: tuple[int, int] = (-DAY, 30 * DAY)  # seconds from now
    damage: Callable[[str], str] = str  # changes the signed zone's text
    damage_ds: Callable[[str], str] = str


@dataclasses.dataclass
class Hierarchy:
    files: dict[str, Path]
    keys: dict[str, tuple[Path, Path]]  # KSK and ZSK; add .key or .private
    anchor: Path


def _run(directory: Path, *command: str) -> str:
    result = subprocess.run(command, cwd=directory, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"{' '.join(command)}: {result.stderr}")
    return result.stdout.strip()


def _make_keys(zone: Zone, directory: Path) -> tuple[str, str]:
    keygen = ["ldns-keygen", "-a", str(zone.algorithm)]
    if str(zone.algorithm).startswith("RSA"):
        keygen += ["-b", str(zone.bits)]
    while True:
        ksk, zsk = _run(directory, *keygen, "-k", zone.name), _run(directory, *keygen, zone.name)
        if ksk != zsk:
            return ksk, zsk


def _signer_command(zone: Zone, source: str, target: str) -> list[str]:
    start, end = (time.strftime("%Y%m%d%H%M%S", time.gmtime(time.time() + t)) for t in zone.valid)
    nsec3 = zone.nsec3
    if zone.signer == "bind":
        command = ["dnssec-signzone", "-qP", "-O", "full", "-s", start, "-o", zone.name]
        if nsec3:
            command += ["-3", nsec3.salt or "-", "-H", str(nsec3.iterations)]
            command += ["-A"] * nsec3.opt_out
    else:
        command = ["ldns-signzone", "-i", start]
        if nsec3:
            command += ["-n", "-t", str(nsec3.iterations)] + ["-p"] * nsec3.opt_out
            command += ["-s", nsec3.salt] * bool(nsec3.salt)
    return [*command, "-e", end, "-f", target, source]


def _sign_zone(zone: Zone, text: str, path: Path, hierarchy: Hierarchy) -> str:
    """Writes the zone's file, and returns its DS records."""
    directory = path.parent
    if zone.algorithm is None:
        path.write_text(text)
        return ""
    if zone.name not in hierarchy.keys:
        ksk, zsk = _make_keys(zone, directory)
        hierarchy.keys[zone.name] = (directory / ksk, directory / zsk)
    ksk, zsk = (key.name for key in hierarchy.keys[zone.name])
    source = path.with_suffix(".unsigned")
    source.write_text(text + "".join((directory / f"{key}.key").read_text() for key in (ksk, zsk)))
    _run(directory, *_signer_command(zone, source.name, path.name), ksk, zsk)
    path.write_text(zone.damage(path.read_text()))
    return "".join(
        _run(directory, "ldns-key2ds", "-n", LDNS_DIGEST_FLAGS[digest], f"{ksk}.key") + "\n"
        for digest in zone.digests
    )


def _parent(name: str, names: set[str]) -> str:
    while name != ".":
        name = name.partition(".")[2] or "."
        if name in names:
            break
    return name


def sign(zones: list[Zone], directory: Path, earlier: Hierarchy | None = None) -> Hierarchy:
    """Signs the zones, children first, and delegates each from its closest ancestor. `earlier`,
    made from the same zones in the same directory, lends its keys."""
    directory = directory / "zones"
    directory.mkdir(exist_ok=earlier is not None)
    hierarchy = Hierarchy({}, dict(earlier.keys) if earlier else {}, directory / "root.ds")
    delegations = {zone.name: "" for zone in zones}
    for number, zone in enumerate(sorted(zones, key=lambda zone: -len(zone.name))):
        text = (
            f"$ORIGIN {zone.name}\n$TTL 3600\n"
            "@ SOA ns.test. hostmaster.test. 1 3600 600 86400 300\n@ NS ns.test.\n"
            f"{zone.records}\n{delegations[zone.name]}"
        )
        hierarchy.files[zone.name] = directory / f"{number}.zone"
        ds = zone.damage_ds(_sign_zone(zone, text, hierarchy.files[zone.name], hierarchy))
        if zone.name == ".":
            hierarchy.anchor.write_text(ds)
        else:
            delegations[_parent(zone.name, set(delegations))] += f"{zone.name} NS ns.test.\n{ds}"
    return hierarchy


def forge_address(text: str) -> str:
    return text.replace("192.0.2.1", "192.0.2.66")


def top_zones() -> list[Zone]:
    return [Zone(".", "", "RSASHA256"), Zone("test.", "ns A 127.0.0.1", nsec3=Nsec3())]


def basic_zones() -> list[Zone]:
    return [
        *top_zones(),
        Zone("secure.test."),
        Zone("unsigned.test.", algorithm=None),
        Zone("broken.test.", damage=forge_address),
    ]
