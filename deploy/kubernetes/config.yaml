# Only what differs from the defaults. Secrets go in a Secret named geoloc, as GEOLOC_* variables.
kafka:
  bootstrap_servers: ["kafka:9092"]
log:
  format: json
