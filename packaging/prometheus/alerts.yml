# Alert rules for Prometheus. docs/monitoring.md says how to load them.
groups:
  - name: keyleaf
    rules:
      - alert: KeyleafDown
        expr: up{job="keyleaf"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: >-
            It has stopped, or is still recovering. Its log says which.

      - alert: KeyleafRefusesWrites
        expr: keyleaf_healthy == 0 unless keyleaf_disk_full == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} refuses writes."
          description: >-
            Run `keyleaf ping` for the reason. If the data files were deleted, take a backup
            before any restart.

      - alert: KeyleafDiskFull
        expr: keyleaf_disk_full == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The disk of {{ $labels.instance }} is full."
          description: >-
            Drop an index, delete records or add room. Writes then resume by themselves.

      - alert: KeyleafDiskNearlyFull
        expr: keyleaf_disk_available_bytes / keyleaf_disk_capacity_bytes < 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} is over 90% full."
          description: >-
            Add room, or remove data.

      - alert: KeyleafDiskFillingUp
        expr: predict_linear(keyleaf_disk_available_bytes[1h], 6 * 3600) < 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within six hours."
          description: >-
            Add room, or remove data.

      - alert: KeyleafDamagedPages
        expr: keyleaf_damaged_pages > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has damaged pages."
          description: >-
            Run `keyleaf check`. Then restore a backup, or run `keyleaf repair`.

      - alert: KeyleafIndexQuarantined
        expr: keyleaf_quarantined_indexes > 0
        labels:
          severity: critical
        annotations:
          summary: "An index of {{ $labels.instance }} lost records at a start."
          description: >-
            Run `keyleaf check`. Then restore a backup, or run `keyleaf repair`.

      - alert: KeyleafBlocksMended
        expr: increase(keyleaf_scrub_mended_blocks_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} has damaged blocks, which were mended."
          description: >-
            Nothing is lost, but the disk may be failing.

      - alert: KeyleafScrubStalled
        expr: increase(keyleaf_scrub_bytes_total[1h]) == 0 and keyleaf_disk_bytes > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "Nothing on the disk of {{ $labels.instance }} is being verified."
          description: >-
            See whether --scrub-rate is 0, and look in the log.

      - alert: KeyleafCheckpointOverdue
        expr: keyleaf_log_bytes > 0 and keyleaf_checkpoint_age_seconds > 600
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has taken no checkpoint for ten minutes."
          description: >-
            Its next start will take longer. The disk may be stalling.
