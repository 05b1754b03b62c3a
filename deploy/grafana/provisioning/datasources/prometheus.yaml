apiVersion: 1
datasources:
  - name: Prometheus
    uid: prometheus # The dashboards name it.
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
