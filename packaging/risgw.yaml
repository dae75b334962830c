# See /usr/share/doc/risgw/configuration.md. "risgw bootstrap" writes a configuration for your sources.
sources: {}
mappings: []

# Without users, anyone on this machine can connect. "risgw passwd NAME" prints an entry.
# users:
#   ann: {password: "${ANN_PASSWORD}"}
