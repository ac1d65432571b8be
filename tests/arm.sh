#!/usr/bin/env bash
# Checks a sample of the pinned values on aarch64, under QEMU: `make test-arm`.
# It needs Debian or Ubuntu on x86-64, and installs nothing outside build/arm.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD/build/arm
version=$(apt-cache show python3 | sed -n 's/^Version: \([0-9]*\.[0-9]*\).*/\1/p' | head -1)

# Unpacks packages for an architecture, with what they depend on, through a private apt.
unpack() {
    local arch=$1 state=$root/apt-$1
    shift
    mkdir -p "$state/lists/partial" "$state/archives/partial" "$root/$arch"
    touch "$state/status"
    local apt=(apt-get -qq -o "APT::Architecture=$arch" -o "APT::Architectures=$arch"
        -o "APT::Sandbox::User=$(id -un)" -o "Dir::State::Lists=$state/lists"
        -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o Debug::NoLocking=1)
    "${apt[@]}" update || true # Some sources have no such architecture.
    "${apt[@]}" install --yes --download-only --no-install-recommends "$@"
    find "$state/archives" -name '*.deb' -exec dpkg --extract {} "$root/$arch" \;
}

if [[ ! -e $root/ready ]]; then
    unpack amd64 qemu-user-static
    unpack arm64 "python$version" libstdc++6
    "${PYTHON:-python3}" -m pip install --quiet --upgrade --target "$root/site" --only-binary :all: \
        --python-version "$version" --platform manylinux2014_aarch64 \
        --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 \
        cloudpickle numba numpy scipy tqdm
    touch "$root/ready"
fi

# Under QEMU, LLVM would read the host's processor, and OpenBLAS any setting that was made for it.
exec env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 \
    NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=+neon,+fp-armv8,+lse \
    NUMBA_CACHE_DIR="$root/cache" PYTHONPYCACHEPREFIX="$root/bytecode" PYTHONPATH="$root/site" \
    "$root/amd64/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$root/arm64" \
    "$root/arm64/usr/bin/python$version" -m tests.arm
