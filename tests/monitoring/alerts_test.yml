# For `promtool test rules`. Each case lists every alert that fires, so none fires unnoticed.
rule_files:
  - ../../packaging/prometheus/alerts.yml

tests:
  - name: A sound server that is idle for hours raises nothing
    interval: 1m
    input_series:
      - series: up{job="keyleaf", instance="a"}
        values: "1x200"
      - series: keyleaf_healthy{job="keyleaf", instance="a"}
        values: "1x200"
      - series: keyleaf_disk_full{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_disk_bytes{job="keyleaf", instance="a"}
        values: "9000x200"
      - series: keyleaf_disk_available_bytes{job="keyleaf", instance="a"}
        values: "500x200"
      - series: keyleaf_disk_capacity_bytes{job="keyleaf", instance="a"}
        values: "1000x200"
      - series: keyleaf_damaged_pages{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_quarantined_indexes{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_scrub_mended_blocks_total{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_scrub_bytes_total{job="keyleaf", instance="a"}
        values: "0+100x200"
      - series: keyleaf_log_bytes{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_checkpoint_age_seconds{job="keyleaf", instance="a"}
        values: "0+60x200"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 190m
        exp_samples: []

  - name: A server in memory has no disk to worry about
    interval: 1m
    input_series:
      - series: keyleaf_disk_bytes{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_disk_available_bytes{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_disk_capacity_bytes{job="keyleaf", instance="a"}
        values: "0x200"
      - series: keyleaf_scrub_bytes_total{job="keyleaf", instance="a"}
        values: "0x200"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 190m
        exp_samples: []

  - name: A restart is no outage
    interval: 1m
    input_series:
      - series: up{job="keyleaf", instance="a"}
        values: "1 0 1 1 0 0 0 0"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="KeyleafDown", severity="critical"}'
            value: 1

  - name: A full disk raises its own alert alone, until there is room
    interval: 1m
    input_series:
      - series: keyleaf_healthy{job="keyleaf", instance="a"}
        values: "1 0 0 0 1"
      - series: keyleaf_disk_full{job="keyleaf", instance="a"}
        values: "0 1 1 1 0"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - labels: '{alertname="KeyleafDiskFull", severity="critical"}'
            value: 1
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: []

  - name: Deleted files or a failed sync
    interval: 1m
    input_series:
      - series: keyleaf_healthy{job="keyleaf", instance="a"}
        values: "1 0 0 0"
      - series: keyleaf_disk_full{job="keyleaf", instance="a"}
        values: "0x3"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - labels: '{alertname="KeyleafRefusesWrites", severity="critical"}'
            value: 1

  - name: A disk with little room
    interval: 1m
    input_series:
      - series: keyleaf_disk_available_bytes{job="keyleaf", instance="a"}
        values: "50x20"
      - series: keyleaf_disk_capacity_bytes{job="keyleaf", instance="a"}
        values: "1000x20"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - labels: '{alertname="KeyleafDiskNearlyFull", severity="warning"}'
            value: 1

  - name: A disk that fills steadily
    interval: 1m
    input_series:
      - series: keyleaf_disk_available_bytes{job="keyleaf", instance="a"}
        values: "900-3x60"
      - series: keyleaf_disk_capacity_bytes{job="keyleaf", instance="a"}
        values: "1000x60"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 50m
        exp_samples:
          - labels: '{alertname="KeyleafDiskFillingUp", severity="warning"}'
            value: 1

  - name: Damage that stays
    interval: 1m
    input_series:
      - series: keyleaf_damaged_pages{job="keyleaf", instance="a"}
        values: "0 1 0 2 2 2"
      - series: keyleaf_quarantined_indexes{job="keyleaf", instance="a"}
        values: "0 0 0 0 0 1"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - labels: '{alertname="KeyleafDamagedPages", severity="critical"}'
            value: 1
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - labels: '{alertname="KeyleafDamagedPages", severity="critical"}'
            value: 1
          - labels: '{alertname="KeyleafIndexQuarantined", severity="critical"}'
            value: 1

  - name: Damage that was mended
    interval: 1m
    input_series:
      - series: keyleaf_scrub_mended_blocks_total{job="keyleaf", instance="a"}
        values: "0 0 1x100"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - labels: '{alertname="KeyleafBlocksMended", severity="warning"}'
            value: 1
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples: []

  - name: A scrub that does not run
    interval: 1m
    input_series:
      - series: keyleaf_scrub_bytes_total{job="keyleaf", instance="a"}
        values: "0x130"
      - series: keyleaf_disk_bytes{job="keyleaf", instance="a"}
        values: "9000x130"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 125m
        exp_samples:
          - labels: '{alertname="KeyleafScrubStalled", severity="warning"}'
            value: 1

  - name: Writes that no checkpoint covers
    interval: 1m
    input_series:
      - series: keyleaf_log_bytes{job="keyleaf", instance="a"}
        values: "100x30"
      - series: keyleaf_checkpoint_age_seconds{job="keyleaf", instance="a"}
        values: "0+60x30"
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - labels: '{alertname="KeyleafCheckpointOverdue", severity="warning"}'
            value: 1
