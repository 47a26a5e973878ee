# shellcheck shell=sh
# The helpers of a burn script. A script gets the blocks that its plan calls, by their `#:` names.
#: always
set -u
export LC_ALL=C
PATH=$PATH:/usr/sbin:/sbin
bus='' bksel='' held_bank='' check=0 written=0 failure=0 changes=''

# Ends the run with its verdict line. The exit code also says whether a write went out.
finish() {
  trap '' INT TERM HUP
  trap - EXIT
  verdict "$1"
}

stop() { # EXIT MESSAGE
  printf '  %s\n' "$2"
  finish "$1"
}

# A rule failed. Failures of one kind are all named, and `settle` then stops the run.
fail() { # EXIT MESSAGE
  if [ "$1" -eq 7 ]; then
    changes="$changes  $2
"
  elif [ "$failure" -eq 0 ] || [ "$failure" -eq "$1" ]; then
    failure=$1
    printf '  %s\n' "$2"
  fi
}

settle() {
  [ "$failure" -eq 0 ] || finish "$failure"
}

holds() {
  [ "$1" -ne 0 ]
}

# POSIX promises only whole seconds: slow, but safe.
pause() { # MICROSECONDS
  fraction=$((1000000 + $1 % 1000000))
  sleep "$(($1 / 1000000)).${fraction#1}" 2>/dev/null || usleep "$1" 2>/dev/null || sleep 1 ||
    stop 5 'sleep does not work, so the waits cannot be kept'
}

# One transaction. i2ctransfer only warns of a short one, so what it prints is checked too.
attempt() { # READ_COUNT ADDRESS BYTE...
  settle
  count=$1 address=$2
  shift 2
  set -- "w$#@$address" "$@"
  [ "$count" -eq 0 ] || set -- "$@" "r$count"
  request=$*
  reply=$(i2ctransfer -y "$bus" "$@" 2>&1) || return 1
  rest=$reply
  while [ "$count" -gt 0 ]; do
    rest=${rest# }
    case $rest in
      0x[0-9a-fA-F][0-9a-fA-F]*) rest=${rest#????} count=$((count - 1)) ;;
      *) break ;;
    esac
  done
  [ "$count${rest# }" = 0 ] || stop 5 "odd reply to $request: $reply"
}

no_answer() {
  stop 5 "no answer to $request: $reply; check the unit, its supplies and the probes"
}

send() { # ADDRESS BYTE...
  attempt 0 "$@" || no_answer
}

fetch() { # READ_COUNT ADDRESS BYTE...
  attempt "$@" || no_answer
  unread="$reply "
}

next_word() {
  high=${unread%% *} unread=${unread#* }
  word=$((high * 256 + ${unread%% *})) unread=${unread#* }
}

# The only nonvolatile write. After an error it may still have burned, so it is never sent again.
burn_unless() { # CONDITION MICROSECONDS ADDRESS BYTE...
  settle
  [ "$1" -eq 0 ] || return 0
  silence=$2 written=1
  shift 2
  attempt 0 "$@" || { pause "$silence"; no_answer; }
  pause "$silence"
}

# To decimal: the shell and i2ctransfer would both read 010 as eight.
parse_number() { # OPTION TEXT
  case $2 in
    0[xX]*) digits=${2#??} base=0x ;;
    *[hH]) digits=${2%?} base=0x ;;
    *[!0-9]*) digits='' base='' ;;
    *) digits=$2 base='' ;;
  esac
  case $digits in
    '' | *[!0-9a-fA-F]* | ?????????*) stop 2 "$1 needs a whole number, not '$2'" ;;
  esac
  while case $digits in 0?*) true ;; *) false ;; esac; do digits=${digits#0}; done
  number=$base$digits
  number=$((number))
}

parse_options() {
  while [ $# -gt 0 ]; do
    option=${1%%=*}
    case $1 in
      -h | --help) usage; trap - EXIT; exit 0 ;;
      --check) check=1; shift; continue ;;
      --bus=* | --bksel=* | --bank=* | --code=*) value=${1#*=} ;;
      --bus | --bksel | --bank | --code) shift; value=${1-} ;;
      *) stop 2 "unknown option '$1'; see --help" ;;
    esac
    [ -n "$value" ] || stop 2 "$option needs a value"
    shift
    case $option in
      --bus) parse_number --bus "$value"; bus=$number ;;
      --bksel) bksel=$value ;;
      --bank) parse_number --bank "$value"; held_bank=$number ;;
      *)
        parse_number "--code ${value%=*}" "${value##*=}"
        take_code "$(printf '%s' "${value%=*}" | tr '[:lower:]' '[:upper:]' | tr -d ' _')"
        ;;
    esac
  done
  [ -n "$bus" ] || stop 2 '--bus is required: the number of a Linux I2C bus'
  [ -z "$bksel" ] || [ -z "$held_bank" ] || stop 2 'give --bksel or --bank, not both'
}

# Two runs on one bus would interleave their writes. `imagegen burn` takes the same lock.
claim_bus() {
  command -v i2ctransfer >/dev/null || stop 5 'i2ctransfer is missing: install i2c-tools'
  if command -v flock >/dev/null && (true <"/dev/i2c-$bus") 2>/dev/null; then
    exec 9<"/dev/i2c-$bus"
    flock -n 9 || stop 5 "another run is using bus $bus: wait for it to end"
  fi
}

# Everything is judged, and nothing is written yet.
report_changes() {
  settle
  printf '%s' "$changes"
  [ "$check" -eq 0 ] || [ -z "$changes" ] || finish 7
  [ "$check" -eq 0 ] || finish 0
}

trap '' PIPE  # a reader that goes away must neither stop a burn nor change its exit code
trap 'stop 5 "stopped by a signal"' INT TERM HUP
trap 'stop 5 "the script broke off"' EXIT
#: probe
probe() { # ADDRESS BYTE...
  attempt 0 "$@" && return
  case $reply in *'timed out'* | *unavailable* | *busy* | *'Try again'*) no_answer ;; esac
  return 1
}
#: select_bank
select_bank() { # LEVEL
  settle
  sh -c "$bksel $1" </dev/null >&2 9<&- || stop 5 "the --bksel command failed for level $1: run it by hand"
}
#: in_range
once() { # OLD_VALUE NAME
  [ -z "$1" ] || stop 2 "--code gives $2 twice"
}

in_range() { # LABEL VALUE LOWEST HIGHEST
  [ -n "$2" ] || stop 2 "$1 is trimmed for each unit: give --code, from $3 to $4"
  holds $(($3 <= $2 && $2 <= $4)) || stop 2 "$1 is $2; the spec allows codes $3 to $4"
}
#: show_hex
show_hex() {
  printf '0x%02X' "$1"
}
#: show_code
show_code() {
  centivolts=$(((zero_mv * 1024 + span_mv * ($1 % 1024) + 5120) / 10240))
  printf '0x%03X (%d.%02d V)' "$1" $((centivolts / 100)) $((centivolts % 100))
}
#: show_bits
show_bits() {
  list='' last='' bit=0
  while holds $(($1 >> bit)); do
    if holds $((($1 >> bit) & 1)); then list=${list:+$list, }$last last=$bit; fi
    bit=$((bit + 1))
  done
  if [ -n "$list" ]; then printf 'bits %s and %s' "$list" "$last"; else printf 'bit %s' "$last"; fi
}
#: show_nearest
show_nearest() { # HELD WANTED
  step=0 sign=+
  while :; do
    near=$(($2 + step))
    holds $((near < 1024 && (near & $1) == $1)) && break
    near=$(($2 - step))
    holds $((near >= 0 && (near & $1) == $1)) && sign=- && break
    step=$((step + 1))
  done
  printf '0x%03X (%s%d mV)' "$near" "$sign" $(((step * span_mv + 512) / 1024))
}
