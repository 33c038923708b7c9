#!/bin/sh
# Shows that cybci and its extras install with no compiler on each system and Python: tests/support/wheels.sh PATH_TO_UV
set -eu
uv=$1
cd "$(dirname "$0")/../.."
status=0
for system in windows aarch64-apple-darwin x86_64-apple-darwin linux; do
    extras="--extra window --extra brainflow --extra bids"
    # On Linux, pynput needs evdev, which has no wheel.
    [ $system = linux ] || extras="$extras --extra keys"
    for python in 3.11 3.12 3.13 3.14; do
        if "$uv" pip compile --quiet pyproject.toml $extras --only-binary :all: \
            --python-platform $system --python-version $python >/dev/null; then
            echo "ok      $system, Python $python"
        else
            echo "FAILED  $system, Python $python"
            status=1
        fi
    done
done
exit $status
