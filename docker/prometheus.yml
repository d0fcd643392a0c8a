global:
  scrape_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: keyleaf
    static_configs:
      - targets: ["keyleaf:7412"]
