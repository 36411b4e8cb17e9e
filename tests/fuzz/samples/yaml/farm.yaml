# Scalars, lists and mappings.
listen: ["[::1]:5353", 127.0.0.1:5353]
upstream:
  - 192.0.2.1
  - {address: 192.0.2.2, weight: 2}
insecure: []
cache-size: 1 GiB
state-dir: state
