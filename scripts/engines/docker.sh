#!/usr/bin/env bash
# How scripts/test-container builds and runs the image with Docker.

: "${image:?}" "${scratch:?}"
name=keyleaf-test-$$

build_image() {
  docker build --file "$1/docker/Dockerfile" --tag "$image" \
    ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} "$1"
}

volumes=()

create_volume() {
  volumes+=("$name-$1")
  docker volume create "$name-$1" >/dev/null
}

remove_containers_and_volumes() {
  docker rm --force "$name" &>/dev/null || true
  docker volume rm "${volumes[@]}" &>/dev/null || true
}

# run_isolated USER VOLUME WORD...: the image, with no network to reach or be reached from. An empty
# USER is the image's own. A daemon that fails to refuse is ended.
run_isolated() {
  docker rm "$name" &>/dev/null || true
  timeout 120 docker run --rm --interactive --name "$name" --network none \
    --volume "$name-$2:/var/lib/keyleaf" ${1:+--user "$1"} "$image" "${@:3}"
}

# run_server USER VOLUME FLAG...: the daemon as process 1, under a read-only root. It returns its
# status.
run_server() {
  docker rm "$name" &>/dev/null || true
  docker run --name "$name" --network host --read-only --volume "$name-$2:/var/lib/keyleaf" \
    ${1:+--user "$1"} "$image" "${@:3}"
}

run_beside_server() { docker exec --interactive "$name" "$@"; }

terminate_server() { docker kill --signal TERM "$name" >/dev/null; }

# run_client WORD...: the image, without a named volume.
run_client() { docker run --rm --interactive --network host "$image" "$@"; }
