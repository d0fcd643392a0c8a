# Keyleaf on 127.0.0.1:7411, and with the profile, Prometheus on 127.0.0.1:9090.
#
#   KEYLEAF_INSECURE=true docker compose --file docker/compose.yaml --profile prometheus up
#
# keyleafd refuses to start until it has that opt-in, or the credentials below.
services:
  keyleaf:
    image: keyleaf
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      KEYLEAF_INSECURE: ${KEYLEAF_INSECURE:-false}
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
      - metrics:/prometheus
    restart: unless-stopped

volumes:
  data:
    name: keyleaf-data
  metrics:
    name: keyleaf-metrics
