# A cluster of three, on 127.0.0.1:7411, 7412 and 7413. The first command founds it. The second is
# for ever after, and keeps nodes that lose their volumes from founding a new, empty one.
#
#   export KEYLEAF_INSECURE=true
#   KEYLEAF_JOIN_ONLY=false docker compose --file docker/compose.cluster.yaml up --build --wait
#   docker compose --file docker/compose.cluster.yaml up --detach
#
# In place of that opt-in, set it to false and uncomment the credentials below. On one machine this
# is a trial: a cluster outlives a machine only if each node has its own.
name: keyleaf-cluster

x-settings: &settings
  KEYLEAF_PEERS: 1=node1:7421,2=node2:7421,3=node3:7421
  KEYLEAF_PEER_LISTEN: 0.0.0.0:7421
  KEYLEAF_JOIN_ONLY: ${KEYLEAF_JOIN_ONLY:-true}
  KEYLEAF_INSECURE: "${KEYLEAF_INSECURE:?set it to true to serve without TLS or tokens, or to false and uncomment the credentials in this file}"
  # KEYLEAF_TLS_CERT: /run/keyleaf/cert.pem
  # KEYLEAF_TLS_KEY: /run/keyleaf/key.pem
  # KEYLEAF_TOKEN_FILE: /run/keyleaf/tokens

x-node: &node
  image: keyleaf
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  node1:
    <<: *node
    # For all three. Some versions of Compose fail when several services build one tag at once.
    build:
      context: ..
      dockerfile: docker/Dockerfile
    pull_policy: missing
    environment:
      <<: *settings
      KEYLEAF_NODE_ID: "1"
      KEYLEAF_ADVERTISE: 127.0.0.1:7411
    ports: ["127.0.0.1:7411:7411"]
    # /tmp is for the temporary files of `keyleaf load`.
    # With credentials, add to each: /etc/keyleaf/credentials:/run/keyleaf:ro
    volumes: ["data1:/var/lib/keyleaf", /tmp]

  node2:
    <<: *node
    environment:
      <<: *settings
      KEYLEAF_NODE_ID: "2"
      KEYLEAF_ADVERTISE: 127.0.0.1:7412
    ports: ["127.0.0.1:7412:7411"]
    volumes: ["data2:/var/lib/keyleaf", /tmp]

  node3:
    <<: *node
    environment:
      <<: *settings
      KEYLEAF_NODE_ID: "3"
      KEYLEAF_ADVERTISE: 127.0.0.1:7413
    ports: ["127.0.0.1:7413:7411"]
    volumes: ["data3:/var/lib/keyleaf", /tmp]

volumes:
  data1:
    name: keyleaf-node1
  data2:
    name: keyleaf-node2
  data3:
    name: keyleaf-node3
