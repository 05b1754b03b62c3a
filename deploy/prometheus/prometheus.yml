global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# The alerts and the dashboards add up one job's daemons. Give each deployment a job whose name starts with "geoloc".
scrape_configs:
  - job_name: geoloc
    file_sd_configs:
      - files: [targets.yml]
