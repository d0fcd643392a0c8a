#!/usr/bin/env bash
# How scripts/test-container builds and runs the image with Docker.

: "${image:?}" "${scratch:?}"
name=keyleaf-test-$$

build_image() {
  docker build --file "$1/docker/Dockerfile" --tag "$image" \
    ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} "$1"
}

create_volume() { docker volume create "$name" >/dev/null; }

remove_containers_and_volume() {
  docker rm --force "$name" &>/dev/null || true
  docker volume rm "$name" &>/dev/null || true
}

# run_isolated USER FLAG...: the daemon, with no network to reach or be reached from. An empty
# USER is the image's own. A daemon that fails to refuse is ended.
run_isolated() {
  timeout 120 docker run --rm --name "$name" --network none --volume "$name:/var/lib/keyleaf" \
    ${1:+--user "$1"} "$image" "${@:2}"
}

# run_server SETTING...: the daemon as process 1, with these variables. It returns its status.
run_server() {
  docker rm "$name" &>/dev/null || true
  docker run --name "$name" --network host --volume "$name:/var/lib/keyleaf" \
    "${@/#/--env=}" "$image"
}

run_beside_server() { docker exec "$name" "$@"; }

terminate_server() { docker kill --signal TERM "$name" >/dev/null; }

run_client() { docker run --rm --interactive --network host --entrypoint keyleaf "$image" "$@"; }
