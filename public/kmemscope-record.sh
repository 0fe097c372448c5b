#!/bin/sh
# Records what the Linux kernel does with its memory, as one archive that kmemscope opens.
# Needs root and tracefs, and runs under busybox. MIT licence. Try --help.
set -u
# The archive holds kernel addresses, so only its owner may read it.
user_umask=$(umask)
umask 077

usage() {
  cat <<'TEXT'
usage: sh kmemscope-record.sh [QUESTION] [OPTION...] [-- REPRODUCER...]

QUESTION is leaks (the default), waste, pages, fragmentation or stalls.
With a reproducer, the recording lasts as long as it runs. Ctrl-C ends the recording early and saves it.

  --seconds N     how long to record without a reproducer (30)
  --wait N        seconds to go on after the reproducer, for deferred frees (8 for leaks, else 0)
  --only KIND     leaks of one kind of memory: slab, pages, percpu or vmalloc
  --cache NAME    leaks in one cache of /proc/slabinfo
  --size BYTES    leaks of slab objects of one allocated size
  --no-stacks     a much smaller trace, which cannot name the owners of pages
  --buffer KIB    the buffer of each CPU (by default, from free memory and the number of CPUs)
  --drop-caches   drop the page, dentry and inode caches before, and again after the work
  --show-symbols  lower kernel.kptr_restrict for the moment that it takes to read /proc/kallsyms
  --output FILE   the archive (kmemscope-DATE-TIME.tar.gz in this folder)
TEXT
}

# Tests point this at a folder that stands in for /proc and /sys.
ROOT=${KMEMSCOPE_ROOT:-}
PROC=$ROOT/proc
SNAPSHOTS='meminfo slabinfo buddyinfo pagetypeinfo zoneinfo vmallocinfo allocinfo'
PROBE_GROUP=kmemscope_$$
LOSSES='overrun|commit overrun|dropped events'

# All buffers together take this share of the available memory, within these limits.
BUFFER_SHARE=16
MAX_TOTAL_BUFFER_KB=1048576
MAX_BUFFER_KB=65536
MIN_BUFFER_KB=128
# The trace may fill this share of the free space, which leaves room for the archive.
SPACE_SHARE=3

say() { printf 'kmemscope: %s\n' "$*" >&2; }
fail() {
  say "$*"
  exit 1
}
# put VALUE FILE. The caller explains a failure better than the shell does.
put() { { printf '%s\n' "$1" >"$2"; } 2>/dev/null; }
is_running() { kill -0 "$1" 2>/dev/null; }

# ---- The command line

question=leaks seconds='' wait_seconds='' only=all cache='' size='' stacks=yes buffer_kb=''
drop_caches=no show_symbols=no output=''

need_number() {
  case $2 in
    '' | *[!0-9]* | 0?*) fail "$1 takes a whole number, not '$2'." ;;
  esac
}

read_option() {
  case $1 in
    --seconds) need_number "$@" && seconds=$2 ;;
    --wait) need_number "$@" && wait_seconds=$2 ;;
    --size) need_number "$@" && size=$2 ;;
    --buffer) need_number "$@" && buffer_kb=$2 ;;
    --cache) cache=$2 ;;
    --output) output=$2 ;;
    --only)
      case $2 in
        slab | pages | percpu | vmalloc) only=$2 ;;
        *) fail "--only takes slab, pages, percpu or vmalloc, not '$2'." ;;
      esac
      ;;
  esac
}

while [ $# -gt 0 ]; do
  case $1 in
    leaks | waste | pages | fragmentation | stalls) question=$1 ;;
    --seconds | --wait | --size | --buffer | --cache | --output | --only)
      [ $# -ge 2 ] || fail "$1 needs a value."
      read_option "$1" "$2"
      shift
      ;;
    --no-stacks) stacks=no ;;
    --drop-caches) drop_caches=yes ;;
    --show-symbols) show_symbols=yes ;;
    -h | --help) usage && exit ;;
    --) shift && break ;;
    *) fail "'$1' is no question or option. A reproducer goes after --. Try --help." ;;
  esac
  shift
done

if [ $# -gt 0 ]; then
  [ -z "$seconds" ] || fail 'Give --seconds or a reproducer, not both.'
  command -v "$1" >/dev/null || fail "The reproducer '$1' was not found."
fi
if [ -n "$cache$size" ]; then
  [ -z "$cache" ] || [ -z "$size" ] || fail 'Give --cache or --size, not both.'
  [ "$only" = all ] || [ "$only" = slab ] || fail "--cache and --size choose slab objects, not $only."
  only=slab
fi
[ "$only" = all ] || [ "$question" = leaks ] || fail '--only, --cache and --size narrow the question "leaks" alone.'
[ "$question" != waste ] || stacks=no
[ "$question" != leaks ] || : "${wait_seconds:=8}"
: "${wait_seconds:=0}" "${seconds:=30}"

# ---- Leaving things as they were

tracefs='' mounted=no instance='' has_probe=no work='' reader='' watcher='' sleeper='' old_restriction=''

stop_process() {
  [ -n "$1" ] || return 0
  kill -KILL "$1" 2>/dev/null
  wait "$1" 2>/dev/null
}

restore_tracing() {
  if [ -n "$instance" ]; then
    put 0 "$instance/tracing_on"
    stop_process "$reader"
    # A file that has just been closed can keep the instance busy for a moment.
    rmdir "$instance" 2>/dev/null || { sleep 2 && rmdir "$instance"; } || say "Remove it later with: rmdir $instance"
  fi
  [ $has_probe = no ] || printf '%s\n' "-:$PROBE_GROUP/kfree_rcu" >>"$tracefs/kprobe_events"
  [ $mounted = no ] || umount "$tracefs"
  reader='' instance='' has_probe=no mounted=no
}

restore_restriction() {
  [ -z "$old_restriction" ] || put "$old_restriction" "$PROC/sys/kernel/kptr_restrict"
  old_restriction=''
}

clean_up() {
  trap '' INT TERM HUP PIPE
  restore_restriction
  stop_process "$sleeper"
  stop_process "$watcher"
  restore_tracing
  [ -z "$work" ] || rm -rf "$work"
}

exit_on_signals() {
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 141' PIPE
  trap 'exit 143' TERM
}

# ---- Setting up

find_tracefs() {
  for tracefs in "$ROOT/sys/kernel/tracing" "$ROOT/sys/kernel/debug/tracing"; do
    [ ! -d "$tracefs/instances" ] || return 0
  done
  tracefs=$ROOT/sys/kernel/tracing
  mount -t tracefs tracefs "$tracefs" 2>/dev/null ||
    fail 'tracefs cannot be read or mounted. Run this as root, outside any container, on a kernel with CONFIG_FTRACE.'
  mounted=yes
}

make_instance() {
  mkdir "$tracefs/instances/kmemscope-$$" 2>/dev/null ||
    fail "No tracing instance can be made in $tracefs. Run this as root, on a kernel that is not locked down."
  instance=$tracefs/instances/kmemscope-$$
  put 0 "$instance/tracing_on"
  # The default clock need not agree between CPUs, and a free must never seem to come before its allocation.
  put mono "$instance/trace_clock"
  # An instance starts with the options of whoever traced last. Older kernels lack some of these.
  for option in raw hex bin fields verbose latency-format sym-addr stacktrace userstacktrace; do
    put 0 "$instance/options/$option"
  done
  for option in context-info irq-info record-cmd markers overwrite sym-offset; do
    put 1 "$instance/options/$option"
  done
}

make_work_folder() {
  compress=cat suffix=tar
  if command -v gzip >/dev/null; then compress='gzip -1' suffix=tar.gz; fi
  : "${output:=kmemscope-$(date +%Y%m%d-%H%M%S).$suffix}"
  case $output in
    /*) ;;
    *) output=$PWD/$output ;;
  esac
  [ ! -e "$output" ] || fail "$output exists already. Choose another --output."
  mkdir "$output.$$" 2>/dev/null || fail "Nothing can be written to ${output%/*}/. Choose another --output."
  work=$output.$$
}

# value_of KEY FILE prints the number in the first line like "MemFree:  1024 kB".
value_of() { sed -n "s/^$1: *\([0-9]*\).*/\1/p" "$2" 2>/dev/null | head -n 1; }

size_buffers() {
  cpus=$(grep -c '^cpu[0-9]' "$PROC/stat")
  available_kb=$(value_of MemAvailable "$PROC/meminfo")
  : "${available_kb:=$(value_of MemFree "$PROC/meminfo")}"
  if [ -z "$buffer_kb" ]; then
    total_kb=$((available_kb / BUFFER_SHARE))
    [ $total_kb -le $MAX_TOTAL_BUFFER_KB ] || total_kb=$MAX_TOTAL_BUFFER_KB
    buffer_kb=$((total_kb / cpus))
    [ $buffer_kb -le $MAX_BUFFER_KB ] || buffer_kb=$MAX_BUFFER_KB
    [ $buffer_kb -ge $MIN_BUFFER_KB ] || buffer_kb=$MIN_BUFFER_KB
  fi
  [ "$buffer_kb" -le $((available_kb / 2 / cpus)) ] ||
    fail "$cpus buffers of $buffer_kb KiB would take over half of the $available_kb KiB available. Give a smaller --buffer."
  put "$buffer_kb" "$instance/buffer_size_kb" || fail "The kernel refused buffers of $buffer_kb KiB. Give another --buffer."
}

limit_trace_size() {
  # The last line of df is "tmpfs 1024 24 1000 3% /tmp".
  space_kb=$(df -Pk "$work" 2>/dev/null | sed -n '$s/.* \([0-9][0-9]*\)  *[0-9][0-9]*% .*/\1/p')
  case $(stat -f -c %T "$work" 2>/dev/null) in
    tmpfs | ramfs)
      in_memory=yes
      [ -n "$space_kb" ] && [ "$space_kb" -gt 0 ] && [ "$space_kb" -lt "$available_kb" ] || space_kb=$available_kb
      ;;
    *) in_memory=no ;;
  esac
  limit_kb=$((${space_kb:-$available_kb} / SPACE_SHARE))
}

# Hashed pointers collide, and cannot be matched with a probe's values. But some kernels, such as 6.1, print
# "gfp_flags= " once hashing is off, which is the greater loss. A few events show which kind this one is.
choose_pointers() {
  pointers=hashed
  [ -e "$instance/options/hash-ptr" ] && put 0 "$instance/options/hash-ptr" || return 0
  put 1 "$instance/events/kmem/kmalloc/enable"
  put 1 "$instance/tracing_on"
  cat "$PROC/meminfo" >/dev/null
  put 0 "$instance/tracing_on"
  put 0 "$instance/events/kmem/kmalloc/enable"
  if grep -q 'gfp_flags=[A-Z_]' "$instance/trace"; then
    pointers=raw
  else
    put 1 "$instance/options/hash-ptr"
  fi
  put '' "$instance/trace"
}

# kfree_rcu frees without an event, so a probe notes what it is given.
add_probe() {
  [ $pointers = raw ] && [ -e "$tracefs/kprobe_events" ] || return 0
  # shellcheck disable=SC2016 # The kernel reads $arg1, not the shell.
  definition='kvfree_call_rcu head=$arg1:x64 arg=$arg2:x64'
  # Opening this file without appending would delete everybody's probes.
  if { printf '%s\n' "p:$PROBE_GROUP/kfree_rcu $definition" >>"$tracefs/kprobe_events"; } 2>/dev/null; then
    has_probe=yes
  fi
}

# Allocation events do not name their cache, so the size of its objects stands for it.
find_cache_size() {
  # A line is "kmalloc-64  1200  1280  64 ...". A cache that was merged into another is listed only in sysfs.
  while read -r name _ _ object_size _; do
    [ "$name" != "$cache" ] || size=$object_size
  done 2>/dev/null <"$PROC/slabinfo"
  [ -n "$size" ] || size=$(cat "$ROOT/sys/kernel/slab/$cache/slab_size" 2>/dev/null) ||
    fail "There is no cache '$cache' in /proc/slabinfo."
}

# Sets $allocations, which are filtered, and $others, which never are. A * takes in the _node events before 6.1.
choose_events() {
  slab_allocations='kmem/kmalloc* kmem/kmem_cache_alloc*'
  slab_frees="kmem/kfree kmem/kmem_cache_free skb/consume_skb skb/kfree_skb $PROBE_GROUP/kfree_rcu"
  modules='module/module_load module/module_free'
  filter=''
  if [ "$only" = vmalloc ] && [ ! -d "$instance/events/vmalloc" ]; then
    say 'This kernel has no vmalloc events. Recording slab, where vmalloc keeps its lists of pages.'
    only=slab
  fi
  case $cache in
    '') ;;
    *kmalloc-*) slab_allocations='kmem/kmalloc*' ;;
    *) slab_allocations='kmem/kmem_cache_alloc*' ;;
  esac
  [ -z "$cache" ] || find_cache_size
  [ -z "$size" ] || filter="bytes_alloc == $size"

  case $question/$only in
    leaks/all)
      allocations="$slab_allocations kmem/mm_page_alloc percpu/percpu_alloc_percpu vmalloc/alloc_vmap_area"
      others="$slab_frees kmem/mm_page_free percpu/percpu_free_percpu vmalloc/free_vmap_area_noflush $modules"
      ;;
    leaks/slab) allocations=$slab_allocations others="$slab_frees $modules" ;;
    leaks/pages) allocations=kmem/mm_page_alloc others="kmem/mm_page_free $modules" ;;
    leaks/percpu) allocations=percpu/percpu_alloc_percpu others="percpu/percpu_free_percpu $modules" ;;
    leaks/vmalloc) allocations=vmalloc/alloc_vmap_area others="vmalloc/free_vmap_area_noflush $modules" ;;
    waste/*) allocations=$slab_allocations others='kmem/kfree kmem/kmem_cache_free' ;;
    pages/*) allocations='kmem/mm_page_alloc*' others='kmem/mm_page_free* kmem/mm_page_pcpu_drain' ;;
    fragmentation/*) allocations=kmem/mm_page_alloc others='kmem/mm_page_alloc_extfrag kmem/mm_page_free' ;;
    stalls/*)
      allocations=kmem/mm_page_alloc filter='order > 0'
      others='kmem/mm_page_alloc_extfrag oom/mark_victim
        vmscan/mm_vmscan_direct_reclaim_* vmscan/mm_vmscan_wakeup_kswapd vmscan/mm_vmscan_kswapd_*
        compaction/mm_compaction_begin compaction/mm_compaction_end compaction/mm_compaction_migratepages
        compaction/mm_compaction_try_to_compact_pages'
      ;;
  esac
  case $question/$only in
    leaks/all | leaks/slab) add_probe ;;
  esac
}

# existing_events 'SYSTEM/PATTERN...' prints the SYSTEM/NAME of each that this kernel has.
existing_events() (
  cd "$instance/events" || exit
  for event in $1; do
    [ ! -d "$event" ] || echo "$event"
  done
)

enable_events() {
  allocations=$(existing_events "$allocations")
  others=$(existing_events "$others")
  [ -n "$allocations" ] || fail "This kernel has no events for that. It needs CONFIG_EVENT_TRACING, and 4.13 for percpu."

  # A narrow recording is nearly all frees, so only its allocations get stacks, through a trigger. Older kernels
  # write a trigger's stack to the main buffer, which is not ours.
  case $stacks/$only/$(uname -r) in
    no/*) stacks_by=none ;;
    */all/* | yes/*/[2-5].*) stacks_by=option ;;
    *) stacks_by=trigger ;;
  esac
  [ $stacks_by != option ] || put 1 "$instance/options/stacktrace" ||
    say 'This kernel cannot record stacks (CONFIG_STACKTRACE).'

  # Leaving out what this script allocates keeps the growing trace file from looking like a leak.
  condition="common_pid != $$ && common_pid != $reader && common_pid != $watcher${filter:+ && $filter}"
  for event in $allocations; do
    put "$condition" "$instance/events/$event/filter" || fail "The kernel refused the filter of $event: $condition"
    [ $stacks_by != trigger ] || put "stacktrace if $condition" "$instance/events/$event/trigger" ||
      fail "The kernel refused to record the stacks of $event. Try --no-stacks."
  done
  # Most calls of kfree are given NULL, and free nothing.
  put 'ptr != 0' "$instance/events/kmem/kfree/filter"

  events=''
  for event in $allocations $others; do
    if put 1 "$instance/events/$event/enable"; then
      events="$events ${event%/*}:${event#*/}"
    elif [ "${event%/*}" = kmem ]; then
      fail "The kernel refused to enable $event."
    else
      say "Going on without $event, which the kernel refused to enable."
    fi
  done
}

# ---- Recording

# total_of 'KEY|...' adds up lines like "overrun: 12" over the statistics of all CPUs.
total_of() {
  total=0
  # shellcheck disable=SC2013 # Each line is one number.
  for count in $(sed -n -E "s/^($1): //p" "$instance"/per_cpu/cpu*/stats 2>/dev/null); do
    total=$((total + count))
  done
  echo $total
}

start_reader() {
  (
    # Past the limit, which is in blocks of 512 bytes, writing fails.
    trap '' XFSZ
    ulimit -f $((limit_kb * 2))
    # Every write causes events, which cause another write. Large blocks let that echo die away.
    exec dd if="$instance/trace_pipe" of="$work/trace.txt" ibs=65536 obs=1048576 2>"$work/reader.log"
  ) &
  reader=$!
}

# Runs beside the recording, to tell of trouble at once and to clean up after a kill -9.
watch_recording() {
  has_told=no
  while is_running $$; do
    sleep 2 >/dev/null 2>&1
    if [ $has_told = no ] && grep -Eqs "^($LOSSES): [1-9]" "$instance"/per_cpu/cpu*/stats; then
      say 'Events are being lost. Try --only, --cache, --no-stacks or a larger --buffer.'
      has_told=yes
    fi
    if [ -s "$work/reader.log" ] && put 0 "$instance/tracing_on" && [ ! -e "$work/full" ]; then
      say "The trace has filled the $((limit_kb / 1024)) MiB that it may take here, and ends early."
      : >"$work/full"
    fi
  done
  clean_up
}

take_snapshots() {
  mkdir "$work/$1"
  for name in $SNAPSHOTS; do
    cat "$PROC/$name" >"$work/$1/$name" 2>/dev/null || rm -f "$work/$1/$name"
  done
}

save_symbols() {
  # At 2 the kernel hides addresses from root too, and at 1 only from other users.
  if [ $show_symbols = yes ] && restriction=$(cat "$PROC/sys/kernel/kptr_restrict") && [ "$restriction" -gt 1 ]; then
    old_restriction=$restriction
    put 1 "$PROC/sys/kernel/kptr_restrict"
  fi
  cat "$PROC/kallsyms" >"$work/kallsyms" 2>/dev/null
  restore_restriction
  if ! grep -q '^0*[1-9a-f][0-9a-f]* [Tt] ' "$work/kallsyms"; then
    say 'The kernel hides its symbols, so some call sites may stay addresses. --show-symbols gets them.'
    rm -f "$work/kallsyms"
  fi
}

drop_caches_if_asked() {
  [ $drop_caches = yes ] || return 0
  sync
  put 3 "$PROC/sys/vm/drop_caches" || say 'The caches could not be dropped.'
}

# Unlike a plain sleep, this ends as soon as a signal arrives.
pause() {
  [ $ended = complete ] && [ "$1" -gt 0 ] || return 0
  sleep "$1" &
  sleeper=$!
  # Ctrl-C may have come just before there was a sleep to end.
  [ $ended != complete ] || wait $sleeper 2>/dev/null
  [ $ended = complete ] || stop_process $sleeper
  sleeper=''
}

record() {
  ended=complete
  trap 'ended=interrupted; [ -z "$sleeper" ] || kill -KILL $sleeper 2>/dev/null' INT
  put 1 "$instance/tracing_on" || fail 'The kernel refused to start tracing.'
  if [ $# -gt 0 ]; then
    say "Recording while $1 runs, and for $wait_seconds s after it."
    put 'reproducer starts' "$instance/trace_marker"
    # The subshell gives the reproducer the user's own umask, and a pid that is not filtered out.
    (umask "$user_umask" && exec "$@") || say "The reproducer ended with status $?."
    put 'reproducer ends' "$instance/trace_marker"
    drop_caches_if_asked
    pause "$wait_seconds"
  else
    say "Recording for $seconds s. Ctrl-C ends it early."
    pause "$seconds"
    drop_caches_if_asked
    [ $drop_caches = no ] || pause "$wait_seconds"
  fi
  stop_process "$watcher"
  watcher=''
  put 0 "$instance/tracing_on"
  exit_on_signals
}

# The reader ends by itself once tracing is off and the buffers are empty.
finish_reading() {
  idle_seconds=0
  while is_running "$reader" && [ $idle_seconds -lt 5 ]; do
    # Older kernels do not wake a waiting reader when tracing stops.
    kill -STOP "$reader" 2>/dev/null && kill -CONT "$reader"
    sleep 1
    [ "$(total_of entries)" -gt 0 ] || idle_seconds=$((idle_seconds + 1))
  done
  if is_running "$reader"; then
    # It waits for ever if there never was an event.
    stop_process "$reader"
  elif ! wait "$reader"; then
    ended='out of space'
    say "The end of the trace is missing: $(head -n 1 "$work/reader.log"). Choose an --output with more room."
  fi
  reader=''
  lost=$(total_of "$LOSSES")
}

# ---- The archive

describe_recording() {
  echo 'kmemscope recording'
  page_kb=$(value_of KernelPageSize "$PROC/self/smaps")
  page_size=$(getconf PAGESIZE 2>/dev/null) || page_size=${page_kb:+$((page_kb * 1024))}
  [ -z "$page_size" ] || echo "page_size: $page_size"
  [ -z "$cache" ] || printf 'cache: %s\n' "$cache"
  [ -z "$filter" ] || echo "allocation_filter: $filter"
  printf '%s: %s\n' kernel "$(uname -r)" machine "$(uname -m)" cpus "$cpus" question "$question" only "$only" \
    events "${events# }" buffer_kb "$buffer_kb" pointers $pointers lost_events "$lost" ended "$ended" \
    recorder_pids "$recorder_pids" trace_bytes "$(stat -c %s "$work/trace.txt")" trace_in_memory $in_memory
}

write_archive() {
  describe_recording >"$work/recording.txt"
  members='recording.txt before after trace.txt'
  [ ! -e "$work/kallsyms" ] || members='recording.txt kallsyms before after trace.txt'
  # A pipeline reports only its last command, so tar leaves a file behind when it fails.
  # shellcheck disable=SC2086 # The members are separate words.
  if ! (cd "$work" && { tar -cf - $members || : >failed; } | $compress >archive && [ ! -e failed ]); then
    kept=$work work=''
    fail "The archive could not be written. Open the files in $kept instead."
  fi
  mv "$work/archive" "$output" || fail "$output could not be written."
  [ -z "${SUDO_UID:-}" ] || chown "$SUDO_UID:${SUDO_GID:-0}" "$output"
}

trap clean_up EXIT
exit_on_signals
find_tracefs
make_instance
make_work_folder
choose_pointers
choose_events
save_symbols
drop_caches_if_asked
size_buffers
limit_trace_size
start_reader
watch_recording &
watcher=$!
recorder_pids="$$ $reader $watcher"
enable_events
take_snapshots before
record "$@"
take_snapshots after
say 'Saving. Ctrl-C now gives the recording up.'
finish_reading
restore_tracing
if [ "$lost" -gt 0 ]; then
  say "$lost events were lost, so some frees are missing. Try --only, --cache, --no-stacks or a larger --buffer."
else
  say 'No events were lost.'
fi
write_archive
say "Open $output in kmemscope."
