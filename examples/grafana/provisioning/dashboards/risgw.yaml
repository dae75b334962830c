apiVersion: 1
providers:
  - name: risgw
    type: file
    options:
      path: /var/lib/grafana/dashboards
