apiVersion: 1
datasources:
  - name: risgw
    uid: risgw
    type: grafana-postgresql-datasource
    url: 127.0.0.1:7432
    user: grafana
    jsonData:
      database: ris
      sslmode: disable
      postgresVersion: 1400
      timescaledb: false
