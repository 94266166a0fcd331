#!/usr/bin/env bash
# Throwaway PostGIS servers on loopback, from Debian's `postgresql` and `postgis` packages.
set -euo pipefail

usage() {
  cat >&2 <<'USAGE'
usage: postgis.sh start DIR [N]   starts N servers (default 1) in a new or empty DIR; prints a URL for each
       postgis.sh urls DIR        prints the URLs again
       postgis.sh stop DIR I      stops server I alone (from 0, in the order of the URLs), as a crash would
       postgis.sh stop DIR        stops them all and removes what `start` made
PG_BIN names the folder of initdb and pg_ctl. The default is the newest under /usr/lib/postgresql.
USAGE
  exit 2
}

fail() { printf 'error: %s\nhelp: %s\n' "$1" "$2" >&2; exit 1; }

# PostgreSQL refuses to run as root.
as_owner() {
  if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

find_programs() {
  bin=${PG_BIN:-$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)}
  [ -x "$bin/initdb" ] || fail "there is no initdb in $bin" "apt-get install postgresql postgis, or set PG_BIN"
  # These could point the programs at another server.
  unset PGDATA PGHOST PGHOSTADDR PGPORT PGSERVICE PGOPTIONS PGSSLMODE
}

# The servers share the machine, and together take a quarter of its memory for buffers.
# PostGIS is preloaded, since each worker of a parallel query would otherwise load it on the clock.
settings() {
  local memory_mb cores buffers_mb
  memory_mb=$(($(getconf _PHYS_PAGES) * $(getconf PAGE_SIZE) / 1048576 / count))
  cores=$(getconf _NPROCESSORS_ONLN)
  buffers_mb=$((memory_mb / 4 > 8192 ? 8192 : memory_mb / 4 + 16))
  cat <<SETTINGS
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
shared_buffers = ${buffers_mb}MB
effective_cache_size = $((memory_mb * 3 / 4 + 16))MB
work_mem = $((buffers_mb / 16 + 4))MB
maintenance_work_mem = $((buffers_mb / 4 + 16))MB
dynamic_shared_memory_type = sysv
shared_preload_libraries = 'postgis-3'
random_page_cost = 1.1
max_wal_size = 4GB
max_worker_processes = $((cores + 8))
max_parallel_workers = $cores
max_parallel_workers_per_gather = $((cores > 1 ? cores - 1 : 0))
SETTINGS
}

start_one() {
  local home=$1 password port
  password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
  mkdir "$home"
  printf '%s\n' "$password" >"$home/password"
  [ "$(id -u)" != 0 ] || chown -R postgres "$home"
  as_owner test -w "$home" ||
    fail "the user postgres cannot reach $dir" "choose a folder that every user can enter, such as one under /tmp"
  as_owner "$bin/initdb" --pgdata "$home/data" --username tilelab --pwfile "$home/password" \
    --auth scram-sha-256 --encoding UTF8 --locale C --no-sync >/dev/null
  rm "$home/password"
  settings >>"$home/data/postgresql.conf"
  # Only binding a port shows that it is free.
  for _ in {1..20}; do
    port=$((20000 + RANDOM % 12000))
    rm -f "$home/log"
    if as_owner "$bin/pg_ctl" start --pgdata "$home/data" --log "$home/log" --options "-p $port" \
      --wait </dev/null >/dev/null 2>&1; then
      PGPASSWORD=$password "$bin/psql" --no-psqlrc --quiet --host 127.0.0.1 --port "$port" \
        --username tilelab --dbname postgres --command 'CREATE EXTENSION postgis' >&2 ||
        fail "the server has no PostGIS" "apt-get install postgis, which recommends postgresql-VERSION-postgis-3"
      echo "postgresql://tilelab:$password@127.0.0.1:$port/postgres" >>"$list"
      return
    fi
    grep -q 'could not bind' "$home/log" || break
  done
  cat "$home/log" >&2
  fail "a server did not start" "its log is above; if postgis-3 is missing there, apt-get install postgis"
}

stop_one() {
  if as_owner "$bin/pg_ctl" status --pgdata "$1/data" >/dev/null 2>&1; then
    as_owner "$bin/pg_ctl" stop --pgdata "$1/data" --mode immediate --wait >/dev/null
  fi
}

stop_all() {
  local home
  for home in "$dir"/server-*; do
    stop_one "$home"
    rm -rf "$home"
  done
  rm "$list"
  rmdir "$dir" 2>/dev/null || true
}

start_all() {
  [[ $count =~ ^[1-9][0-9]?$ ]] || fail "cannot start \`$count\` servers" "give a number from 1 to 99"
  mkdir -p "$dir"
  [ -z "$(ls -A "$dir")" ] || fail "$dir is not empty" "choose a new folder, or stop the servers in this one"
  chmod a+x "$dir"
  umask 077
  : >"$list"
  trap stop_all EXIT
  trap 'exit 1' INT TERM
  for ((server = 0; server < count; server++)); do start_one "$dir/server-$server"; done
  trap - EXIT
  cat "$list"
}

[ $# = 2 ] || [ $# = 3 ] || usage
[ -n "$2" ] || usage
case $2 in /*) dir=$2 ;; *) dir=$PWD/$2 ;; esac
# It also marks the folder as this script's.
list=$dir/tilelab-postgis.urls
case $1 in
  start) ;;
  stop | urls) [ -f "$list" ] || fail "no servers were started in $dir" "give the folder that \`start\` was given" ;;
  *) usage ;;
esac
find_programs
case $1:$# in
  start:*) count=${3:-1}; start_all ;;
  urls:2) cat "$list" ;;
  stop:2) stop_all ;;
  stop:3)
    [[ $3 =~ ^[0-9]+$ && -d $dir/server-$3 ]] || fail "there is no server \`$3\` in $dir" "count from 0"
    stop_one "$dir/server-$3"
    ;;
  *) usage ;;
esac
