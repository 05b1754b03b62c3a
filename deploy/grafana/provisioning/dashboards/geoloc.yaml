apiVersion: 1
providers:
  - name: geolocd
    type: file
    options:
      path: /etc/grafana/dashboards
