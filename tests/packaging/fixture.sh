#!/usr/bin/env bash
# Sourced by each test, whose arguments are the source and the build directory. It leaves the test
# in an empty directory outside both, and cleans up after it.
set -euo pipefail

export source_dir=$1 build_dir=$2
for variable in "${!KEYLEAF_@}"; do unset "$variable"; done
scratch=$(mktemp -d)
daemon=""

clean_up() {
  if [[ -n $daemon ]]; then kill -KILL "$daemon" 2>/dev/null || true; fi
  rm -rf "$scratch"
}
trap clean_up EXIT
cd "$scratch"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect_output TEXT COMMAND...
expect_output() {
  local output
  output=$("${@:2}") || fail "${*:2} exited with status $?"
  [[ $output == "$1" ]] || fail "${*:2} printed \"$output\", not \"$1\""
}

# expect_refusal TEXT COMMAND...: the command fails, and says TEXT.
expect_refusal() {
  local output
  if output=$("${@:2}" 2>&1); then fail "${*:2} succeeded"; fi
  [[ $output == *"$1"* ]] || fail "${*:2} printed \"$output\", without \"$1\""
}

# Installs into ./prefix by way of another name, so that a path that was baked in is found out.
install_build() {
  cmake --install "$build_dir" --prefix "$scratch/elsewhere" >/dev/null
  mv elsewhere prefix
  PATH=$scratch/prefix/bin:$PATH
}

# Starts keyleafd with the given flags on a free port, and points the client at it.
start_daemon() {
  local ready
  rm -f announcement
  mkfifo announcement
  env -u KEYLEAF_SERVER keyleafd --listen 127.0.0.1:0 --data-dir data "$@" >announcement &
  daemon=$!
  exec 3<announcement
  read -r ready <&3 || fail "keyleafd $* did not start"
  export KEYLEAF_SERVER=${ready##* }
}

stop_daemon() {
  local pid=$daemon
  daemon=""
  kill -TERM "$pid"
  wait "$pid" || fail "keyleafd stopped with status $?"
}
