# Read by packaging/deb, which builds what this lists.
name: risgw
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: database
maintainer: The risgw authors
license: MIT
description: |-
  SPARQL and SQL gateway that speaks the PostgreSQL protocol
  It answers queries over PostgreSQL, MongoDB and other sources
  through an ontology and GLAV mappings.
depends:
  - adduser
  - libc6 (>= ${LIBC})
  - postgresql (>= 14)
recommends:
  - ca-certificates
contents:
  - {src: risgw, dst: /usr/bin/risgw, file_info: {mode: 0755}}
  - {src: risgw.service, dst: /lib/systemd/system/risgw.service}
  - {src: risgw.yaml, dst: /etc/risgw/risgw.yaml, type: config|noreplace}
  - {src: environment, dst: /etc/risgw/environment, type: config|noreplace, file_info: {mode: 0600}}
  - {src: completion.bash, dst: /usr/share/bash-completion/completions/risgw}
  - {src: completion.zsh, dst: /usr/share/zsh/vendor-completions/_risgw}
  - {src: completion.fish, dst: /usr/share/fish/vendor_completions.d/risgw.fish}
  - {src: LICENSE, dst: /usr/share/doc/risgw/copyright}
  - {src: docs/*.md, dst: /usr/share/doc/risgw/}
scripts:
  postinstall: postinst
  preremove: prerm
  postremove: postrm
