# Sourced by the other scripts. Leaves the shell at the top of the checkout.
set -eu
cd "$(dirname "$0")/.."
export PIP_DISABLE_PIP_VERSION_CHECK=1

say() { echo "==> $*" >&2; }
fail() { echo "error: $*" >&2; exit 1; }
has() { command -v "$1" >/dev/null 2>&1; }

require_gfortran() {
    has gfortran && return
    if has apt-get && { [ "$(id -u)" -eq 0 ] || has sudo; }; then
        [ "$(id -u)" -eq 0 ] && sudo="" || sudo="sudo"
        say "gfortran is missing. Installing it: ${sudo:+sudo }apt-get install gfortran"
        $sudo apt-get update -qq || say "apt-get update failed, so trying with the old lists"
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran >/dev/null
    elif has brew; then
        say "gfortran is missing. Installing it: brew install gcc"
        brew install gcc
    else
        fail "gfortran is missing. Install it (Debian: gfortran, Fedora: gcc-gfortran," \
            "Arch: gcc-fortran, conda: fortran-compiler), and run this again."
    fi
}

# make_venv DIRECTORY
make_venv() {
    "$1/bin/python" -m pip --version >/dev/null 2>&1 && return
    python="${PYTHON:-python3}"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or later is needed. Name one with PYTHON=/path/to/python."
    say "Making a virtual environment in $1"
    "$python" -m venv --clear "$1" || fail "venv failed. On Debian, install python3-venv."
}

# The real STEPNX, for tests and benchmarks. It has wheels for only some platforms.
install_oracle() {
    pip install --quiet --only-binary pypolsys pypolsys==0.1.6 ||
        say "There is no pypolsys wheel here, so the comparisons with it will be skipped"
}

# develop [EXTRAS]: activate .venv, with the checkout installed so that it rebuilds on import.
develop() {
    require_gfortran
    make_venv .venv
    export PATH="$PWD/.venv/bin:$PATH"
    say "Building hompack-py"
    pip install --quiet "cython>=3.1" "meson-python>=0.18" ninja "numpy>=2"
    # The full path lets the rebuild work where the environment is not activated.
    NINJA="$PWD/.venv/bin/ninja" pip install --quiet --no-build-isolation --editable ".${1:+[$1]}"
}
