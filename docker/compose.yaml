# Keyleaf on 127.0.0.1:7411, and with the profile, Prometheus on 127.0.0.1:9090.
#
#   export KEYLEAF_INSECURE=true
#   docker compose --file docker/compose.yaml --profile prometheus up
#
# In place of that opt-in, set it to false and uncomment the credentials below.
name: keyleaf

services:
  keyleaf:
    image: keyleaf
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      KEYLEAF_INSECURE: "${KEYLEAF_INSECURE:?set it to true to serve without TLS or tokens, or to false and uncomment the credentials in this file}"
      # KEYLEAF_TLS_CERT: /run/keyleaf/cert.pem
      # KEYLEAF_TLS_KEY: /run/keyleaf/key.pem
      # KEYLEAF_TOKEN_FILE: /run/keyleaf/tokens
      # For Prometheus. The port is not published, and shows no key or value.
      KEYLEAF_METRICS_LISTEN: 0.0.0.0:7412
      KEYLEAF_INSECURE_METRICS: "true"
    ports:
      - 127.0.0.1:7411:7411
    volumes:
      - data:/var/lib/keyleaf
      # For the temporary files of `keyleaf load`. A tmpfs would count against the memory limit.
      - /tmp
      # - /etc/keyleaf/credentials:/run/keyleaf:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [prometheus]
    depends_on: [keyleaf]
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../packaging/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - metrics:/prometheus
    restart: unless-stopped

volumes:
  data:
    name: keyleaf-data
  metrics:
    name: keyleaf-metrics
