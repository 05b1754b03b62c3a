# Each daemon's http.host and http.port. Prometheus picks up changes to this file by itself.
- targets: ["127.0.0.1:9464"]
