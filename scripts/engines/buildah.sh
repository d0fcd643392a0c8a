#!/usr/bin/env bash
# How scripts/test-container builds and runs the image with neither an engine nor a registry. The
# functions are those of docker.sh. Chroot isolation shares the machine's network and processes, so
# unshare makes the namespaces that the checks depend on.

: "${image:?}" "${scratch:?}"
name=keyleaf-test-$$
export BUILDAH_ISOLATION=chroot

if ((EUID != 0)); then
  echo "No Docker engine answers, and building without one needs root." >&2
  exit 2
fi
scripts/install-packages container

build_image() {
  local base=${BASE_IMAGE:-localhost/keyleaf-base:13}
  [[ -n ${BASE_IMAGE:-} ]] || podman image exists "$base" || scripts/make-base-image "$base"
  # Only Docker's format has a place for the health check.
  buildah build --format docker --layers --build-arg "BASE_IMAGE=$base" \
    --file "$1/docker/Dockerfile" --tag "$image" "$1"
  buildah from --pull-never --name "$name" "$image" >/dev/null
  buildah from --pull-never --name "$name-client" "$image" >/dev/null
  # `buildah run` ignores the entry point.
  mapfile -t entry_point < <(buildah inspect --type image \
    --format '{{range .Docker.Config.Entrypoint}}{{println .}}{{end}}' "$image" | grep .)
  image_user=$(buildah inspect --type image --format '{{.Docker.Config.User}}' "$image")
}

# Like Docker, it gives a new volume the owner and the mode of the directory in the image.
create_volume() { cp --archive "$(buildah mount "$name")/var/lib/keyleaf" "$scratch/volume-$1"; }

remove_containers_and_volumes() { buildah rm "$name" "$name-client" &>/dev/null || true; }

# Chroot isolation would share the machine's /dev/shm, where the daemon makes its socket.
with_own_shm() {
  # shellcheck disable=SC2016
  unshare --mount sh -c 'mount --bind "$0" /dev/shm && exec "$@"' "$scratch/shm" "$@"
}

empty_shm() {
  rm -rf "$scratch/shm"
  mkdir --mode 1777 "$scratch/shm"
}

run_isolated() {
  empty_shm
  with_own_shm timeout 120 unshare --net buildah run --volume "$scratch/volume-$2:/var/lib/keyleaf" \
    ${1:+--user "$1"} "$name" -- "${entry_point[@]}" "${@:3}"
}

# in_server_container COMMAND...: as root, with the server's volume. buildah has no read-only root,
# so read-only mounts cover the places that the image's user could write to.
in_server_container() {
  local root
  root=$(buildah mount "$name")
  with_own_shm buildah run --user 0 --cap-add CAP_SYS_ADMIN \
    --volume "$scratch/served:/var/lib/keyleaf" --volume "$root/tmp:/tmp:ro" \
    --volume "$root/var/tmp:/var/tmp:ro" "$name" -- "$@"
}

run_server() {
  local user=${1:-$image_user}
  empty_shm
  ln --symbolic --force --no-dereference "volume-$2" "$scratch/served"
  in_server_container unshare --pid --fork --setuid "${user%:*}" --setgid "${user#*:}" \
    "${entry_point[@]}" "${@:3}"
}

run_beside_server() {
  in_server_container setpriv --reuid "${image_user%:*}" --regid "${image_user#*:}" \
    --clear-groups "$@"
}

# The daemon is the last of a line of processes that begins with the given one.
terminate_server() {
  local pid=$1 child
  while child=$(pgrep --parent "$pid" --newest); do pid=$child; done
  if ! grep -qE '^NSpid:.*[0-9]\s+1$' "/proc/$pid/status"; then
    echo "Process $pid is not the first of its namespace." >&2
    kill -TERM "$pid"
    return 1
  fi
  kill -TERM "$pid"
}

run_client() { buildah run "$name-client" -- "${entry_point[@]}" "$@"; }
