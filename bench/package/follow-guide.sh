#!/usr/bin/env bash
# Types the guide's commands as they stand, as a user with sudo, on a booted system that has the
# package. A simulated hall stands in for the real one.
set -euo pipefail
trap 'echo "failed at line $LINENO: $BASH_COMMAND"; journalctl -u aulad -u aula-jackd -u hall -n 40 --no-pager' ERR

useradd -m tech
echo "tech ALL=(ALL) NOPASSWD: ALL" >/etc/sudoers.d/tech
cd /home/tech
plan=/usr/share/aula/examples/town-hall.cfg guide=/usr/share/doc/aula/docs/guide

# What the guide asks for in words, ahead of a command.
prepare_for() {
    case $1 in
    'aula predict'*) aula simulate --venue "$plan" --t60 0.8 --volume 2460 -o /srv/hall >/dev/null ;;
    'aula check'*)
        install -o tech -m 644 "$plan" venue.cfg
        printf '%s\n' 'state_dir = "/var/lib/aula";' 'http = { port = 8080; };' >>venue.cfg
        ;;
    *'--now aula-jackd')
        printf '%s\n' 'JACKD_DRIVER="dummy --rate 48000 --period 512 --capture 12 --playback 17"' \
            'JACKD_OPTIONS="--no-realtime --sync --timeout 500"' >>/etc/default/aula
        ;;
    *'aula init'*) sleep 5 ;; # typing it takes longer than the server's start
    'aula ctl identify'*)
        systemd-run --quiet --unit hall --uid aula \
            aula room /srv/hall --mics 1-8 --audience 9-12 --performers 17-18
        until [[ $(aula ctl status --json | jq .unconnected) == 0 ]]; do sleep 1; done
        ;;
    'aula ctl tune opera')
        sed -i "/^presets/s/);\$/, $(sed -n 's/^presets = (\(.*opera.*\));$/\1/p' "$guide/commission.md"));/" \
            /etc/aula/venue.cfg
        systemctl reload aulad
        ;;
    esac
}

# shellcheck disable=SC2016 # the marks round a block of commands
mapfile -t commands < <(cat "$guide"/{plan,install,commission,run,mend}.md |
    sed -n '/^```sh$/,/^```$/{/^```/!p}' | sed -e :a -e '/\\$/{N;s/\\\n *//;ba}')
for command in "${commands[@]}"; do
    [[ $command != *scripts/package* ]] || continue # it made this system
    prepare_for "$command"
    echo "\$ $command"
    runuser -u tech -- bash -c "$command" 2>&1 </dev/null
done
echo "All held"
