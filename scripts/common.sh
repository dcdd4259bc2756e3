# shellcheck shell=bash disable=SC2034
# What the scripts share: what each job needs, how to install it, and how to build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Each need is KIND:NAME=DEBIAN_PACKAGE. The kinds are a command, a library, a Python module, a
# header and a Debian package. Probing for the thing itself leaves alone what a user already has,
# such as another JACK.
needs_build=(
    cmd:cc=gcc cmd:ninja=ninja-build cmd:cmake=cmake cmd:pkg-config=pkg-config
    header:stdio.h=libc6-dev
    lib:jack=libjack-jackd2-dev lib:liblo=liblo-dev lib:fftw3=libfftw3-dev lib:fftw3f=libfftw3-dev
    lib:openblas=libopenblas-dev lib:lapacke=liblapacke-dev lib:libconfig=libconfig-dev
    lib:sndfile=libsndfile1-dev lib:soxr=libsoxr-dev lib:libsystemd=libsystemd-dev
    lib:jansson=libjansson-dev lib:libmicrohttpd=libmicrohttpd-dev
    lib:matio=libmatio-dev lib:hdf5=libhdf5-dev
)
needs_demo=(cmd:jackd=jackd2 cmd:jq=jq cmd:sox=sox)
needs_unit=(lib:cmocka=libcmocka-dev)
needs_judges=(py:numpy=python3-numpy py:scipy=python3-scipy py:soundfile=python3-soundfile)
needs_system=(
    "${needs_demo[@]}" "${needs_judges[@]}"
    cmd:oscsend=liblo-tools cmd:fconvolver=jconvolver py:yaml=python3-yaml py:netCDF4=python3-netcdf4
    cmd:node=nodejs cmd:npm=npm cmd:chromium=chromium cmd:systemd-analyze=systemd
)

say() { printf '%s\n' "$*" >&2; }

die() {
    say "$(basename "$0"): $*"
    exit 1
}

have() {
    local kind=${1%%:*} name=${1#*:}
    name=${name%%=*}
    case $kind in
    cmd) command -v "$name" ;;
    lib) pkg-config --exists "$name" ;;
    py) /usr/bin/python3 -c "import importlib.util as u; exit(not u.find_spec('$name'))" ;;
    header) cc -E -x c - <<<"#include <$name>" ;;
    deb) dpkg-query -W -f '${Status}' "$name" | grep 'ok installed' ;;
    esac >/dev/null 2>&1
}

as_root() {
    if [[ $EUID == 0 ]]; then
        "$@"
    else
        sudo "$@"
    fi
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=600 \
        --no-install-recommends "$@"
}

install_missing() {
    local need name names=() packages=() log
    for need in "$@"; do
        have "$need" && continue
        name=${need#*:}
        names+=("${name%%=*}")
        packages+=("${need#*=}")
    done
    ((${#packages[@]})) || return 0
    command -v apt-get >/dev/null ||
        die "missing: ${names[*]}. Install them, libraries with their development files, and run" \
            "this again. Debian calls them: ${packages[*]}"
    say "Installing ${packages[*]}"
    [[ $EUID == 0 ]] || command -v sudo >/dev/null ||
        die "sudo is missing; as root, run: apt-get install ${packages[*]}"
    # A stale list or one broken source need not stop the install.
    log=$(apt_get update 2>&1) || say "$log"
    log=$(apt_get install "${packages[@]}" 2>&1) || die "$log"
}

# Debian 13 moved JACK's tools out of jackd2.
install_jack_tools() { install_missing cmd:jack_lsp=jack-example-tools; }

install_node_modules() {
    [[ $root/node_modules/.package-lock.json -nt $root/package-lock.json ]] ||
        (cd "$root" && npm ci --no-audit --no-fund --loglevel=error >&2)
}

# configure FOLDER [CMAKE_OPTION...]
configure() {
    local folder=$1 generator=(-G Ninja)
    shift
    [[ ! -f $folder/CMakeCache.txt ]] || generator=()
    cmake -S "$root" -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >&2
}

# compile FOLDER [TARGET...]; shows progress on a terminal, and otherwise only a failure.
compile() {
    local command=(cmake --build "$1" --parallel "$(nproc)") log
    shift
    (($# == 0)) || command+=(--target "$@")
    say "Building"
    if [[ -t 2 ]]; then
        "${command[@]}" >&2
    else
        log=$("${command[@]}" 2>&1) || die "$(grep -v '^\[[0-9]*/[0-9]*\]' <<<"$log")"
    fi
}

# run_tests FOLDER AT_ONCE [CTEST_OPTION...]
# On a busy machine jackd 1.9.21 can stall for good as a client comes or goes. So a test that fails
# is shown, and gets one more try.
run_tests() {
    local folder=$1 at_once=$2
    shift 2
    ctest --test-dir "$folder" --output-on-failure --parallel "$at_once" --repeat until-pass:2 "$@"
}
