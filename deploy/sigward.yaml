# sigward's configuration. `man sigward` lists every key; "#key: value" lines are examples.
# After a change:  sigward --config THIS-FILE --check && systemctl reload sigward
# The reload names any change that takes a restart.

# The recursive resolvers to ask. docs/farm.md says which settings each kind needs.
# Put your own here.
upstream: [127.0.0.1:5335]

# Where clients ask, by UDP and TCP. The default is port 53 of loopback.
#listen: [192.0.2.53, "[2001:db8::53]:53"]

# Who may ask; the rest get REFUSED. The default is loopback alone.
# "!" makes an exception, and the longest prefix decides.
#allow: [127.0.0.0/8, "::1", 198.51.100.0/24, "!198.51.100.128/25", "2001:db8::/32"]

# All caches together.
#cache-size: 4G

# Take UDP queries by AF_XDP, on an interface that the kernel goes on using.
#io: xdp
#interface: eth1

# Domains that are not to be validated, such as internal ones below a signed zone.
#insecure: [corp.example]

# For a trial: count and log bogus answers, but serve them.
#log-only: true

# Block lists and policy zones, from a file, a URL or a primary. See docs/filtering.md.
#response-policy: [{name: court, url: "https://lists.example/court.csv", ede: censored}]

# For IPv6-only subscribers behind a NAT64.
#dns64: ["64:ff9b::/96"]

# For DNS over TLS and HTTPS, see docs/encrypted.md.

# UDP queries a second from one address.
#rate-limit: 1000

# In an anycast fleet, give each node its own name, and all the same secret, made with
# `openssl rand -hex 16`. Then make this file root:sigward, with mode 0640.
#nsid: node1
#cookie-secret: ["000102030405060708090a0b0c0d0e0f"]

# /metrics for Prometheus, and /healthz for the anycast hook. Neither asks for a password.
metrics: 127.0.0.1:9153

# Where the state of the trust anchors, the negative anchors and the cache outlast a restart.
state-dir: /var/lib/sigward

# Whom to run as once the ports are open. The systemd unit names the same user.
user: sigward
