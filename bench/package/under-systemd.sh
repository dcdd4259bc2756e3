#!/usr/bin/env bash
# Runs inside a booted system on which the package has just been installed.
set -euo pipefail
trap 'echo "failed at line $LINENO: $BASH_COMMAND"; journalctl -u aulad -u aula-jackd -u hall -n 40 --no-pager' ERR

await() {
    for _ in $(seq 600); do
        [[ $(aula ctl status --json 2>/dev/null | jq "$1") != true ]] || return 0
        sleep 0.2
    done
    return 1
}
playing='.state == "running" and .settled and .gain_db > -30 and .preset == "chamber"'
main_pid() { systemctl show --value -p MainPID "$1"; }

[[ $(systemctl is-active aulad aula-jackd || true) == $'inactive\ninactive' ]]
[[ $(systemctl is-enabled aulad aula-jackd || true) == $'disabled\ndisabled' ]]
echo "Installing started nothing"
systemd-analyze verify --man=no aulad.service aula-jackd.service

printf '%s\n' 'JACKD_DRIVER="dummy --rate 48000 --period 512"' \
    'JACKD_OPTIONS="--realtime --timeout 500"' >>/etc/default/aula
systemctl enable --quiet --now aula-jackd aulad
aula simulate --microphones 4 --loudspeakers 8 --t60 0.4 -o /srv/hall >/dev/null 2>&1
await '.state == "unmeasured"'
systemd-run --quiet --unit hall --uid aula aula room /srv/hall
await '.unconnected == 0'
aula commission --preset chamber 2>/dev/null
await "$playing"
sleep 1
echo "Status line: $(systemctl show --value -p StatusText aulad)"
grep -E 'realtime priority|locked memory' "/proc/$(main_pid aulad)/limits"
runuser -u aula aula doctor

echo 'guard = { margin_db = 9; };' >>/etc/aula/venue.cfg
systemctl reload aulad
await '.least_margin_db == 9'
echo "A reload took effect"

systemctl kill --signal KILL aulad
sleep 1
await "$playing"
echo "After kill -9 it came back as it was"

stuck=$(main_pid aulad)
kill -STOP "$stuck"
for _ in $(seq 120); do
    [[ $(main_pid aulad) == "$stuck" ]] || break
    sleep 1
done
await "$playing"
journalctl -u aulad --no-pager | grep -o 'Watchdog timeout.*'

same=$(main_pid aulad)
systemctl stop aula-jackd
sleep 20
[[ $(main_pid aulad) == "$same" ]]
systemctl start aula-jackd
await "$playing"
echo "It waited 20 s for JACK with the watchdog fed, and played again"

stuck=$(pgrep -P "$(main_pid aula-jackd)")
kill -STOP "$stuck"
await '.state != "running"'
await "$playing"
[[ ! -d /proc/$stuck ]]
echo "A server that gave no periods was replaced, and it played again"
echo "Warnings in the journal: $(journalctl -u aulad -p warning --no-pager -q | wc -l)"
systemd-analyze security --no-pager aulad.service 2>/dev/null | tail -n 1 || true

dpkg --purge aula >/dev/null
[[ -f /var/lib/aula/setup.json ]]
echo "All held"
