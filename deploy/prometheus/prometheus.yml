# A whole config for a Prometheus on the daemon's host. The alerts rely on the job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: odl-green
    static_configs:
      - targets: ["127.0.0.1:9681"]
