"""Certificates from an authority of our own, in files as certbot writes them."""

import dataclasses
import datetime
import ipaddress
import ssl
import tempfile
from pathlib import Path
from typing import Any, Sequence

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

NAME = "dns.sigward.test"
PEM = serialization.Encoding.PEM


@dataclasses.dataclass
class Certificate:
    root: Path  # for a client to trust
    chain: Path  # the server's certificate, then the intermediate
    key: Path
    leaf: x509.Certificate
    expiry: int  # Unix time

    @property
    def flags(self) -> tuple[str, ...]:
        return "--tls-cert", str(self.chain), "--tls-key", str(self.key)

    @property
    def der(self) -> bytes:
        return self.leaf.public_bytes(serialization.Encoding.DER)

    def context(self, *protocols: str) -> ssl.SSLContext:
        """For a client that checks the chain and the name, and offers these by ALPN."""
        context = ssl.create_default_context(cafile=self.root)
        if protocols:
            context.set_alpn_protocols(protocols)
        return context


def _subject(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])


def _alternative(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)


def _sign(subject: str, key: Any, issuer: str, issuer_key: Any, expiry: datetime.datetime,
          names: Sequence[str] = ()) -> x509.Certificate:
    """With no names, it is an authority's."""
    is_authority = not names
    usage = x509.KeyUsage(True, False, False, False, False, is_authority, False, False, False)
    builder = (
        x509.CertificateBuilder(_subject(issuer), _subject(subject), key.public_key(),
                                x509.random_serial_number())
        .not_valid_before(expiry - datetime.timedelta(days=366)).not_valid_after(expiry)
        .add_extension(x509.BasicConstraints(is_authority, None), True)
        .add_extension(usage, True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), False))
    if names:
        builder = builder.add_extension(
            x509.SubjectAlternativeName([_alternative(name) for name in names]), False)
    return builder.sign(issuer_key, hashes.SHA256())


def make(directory: Path, names: Sequence[str] = (NAME, "127.0.0.1", "::1"),
         algorithm: str = "ecdsa", days: int = 90) -> Certificate:
    """In a new folder under `directory`, from a new authority. `algorithm` may also be "rsa"."""
    now = datetime.datetime.now(datetime.timezone.utc).replace(microsecond=0)
    next_year, expiry = now + datetime.timedelta(days=365), now + datetime.timedelta(days=days)
    root_key, middle_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    key: Any = (rsa.generate_private_key(65537, 2048) if algorithm == "rsa"
                else ec.generate_private_key(ec.SECP256R1()))
    root = _sign("Test root", root_key, "Test root", root_key, next_year)
    middle = _sign("Test intermediate", middle_key, "Test root", root_key, next_year)
    leaf = _sign(names[0], key, "Test intermediate", middle_key, expiry, names)

    home = Path(tempfile.mkdtemp(prefix="tls-", dir=directory))
    made = Certificate(home / "root.pem", home / "fullchain.pem", home / "privkey.pem", leaf,
                       int(expiry.timestamp()))
    made.root.write_bytes(root.public_bytes(PEM))
    made.chain.write_bytes(leaf.public_bytes(PEM) + middle.public_bytes(PEM))
    made.key.write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8,
                                           serialization.NoEncryption()))
    return made
