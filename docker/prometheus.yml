global:
  scrape_interval: 15s

scrape_configs:
  - job_name: keyleaf
    static_configs:
      - targets: ["keyleaf:7412"]
