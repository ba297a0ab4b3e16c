#!/usr/bin/env bash
# Usage: assemble.sh PTXAS PTX PAGE
# Assembles the PTX for each architecture, fails on f64, atomics or local memory, and prints each kernel's resources.
# Those for sm_80 must be the ones in the table of PAGE.
set -euo pipefail
ptxas=$1 ptx=$2 page=$3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# ptxas may fuse a sum or product that does not name its rounding, which would change the spikes.
if grep -m 10 -nE '\.f64|\b(atom|red)\.(global|shared|add)|\b(add|sub|mul|mad)\.f32|\.approx|\.ftz|\.local' "$ptx"; then
  echo "$ptx: these lines use f64, atomics, inexact arithmetic or local memory" >&2
  exit 1
fi
echo "architecture kernel registers shared"
for architecture in sm_70 sm_80 sm_89 sm_90; do
  "$ptxas" -v --warn-on-spills --warn-on-local-memory-usage --warn-on-double-precision-use --warning-as-error \
    -arch "$architecture" -o "$scratch/cubin" "$ptx" 2>"$scratch/log" || { cat "$scratch/log" >&2; exit 1; }
  awk -v architecture="$architecture" -F "[ ',]+" '
    /Compiling entry function/ { kernel = $7 }
    /Used .* registers/ { for (i = 1; i <= NF; i++) if ($i == "smem") print architecture, kernel, $5, $(i - 2) }
  ' "$scratch/log" | sort | tee "$scratch/$architecture"
done

status=0
while read -r _ kernel registers shared; do
  grep -qF "| \`$kernel\` | $registers | $shared |" "$page" || { echo "$page: update the row of $kernel" >&2; status=1; }
done <"$scratch/sm_80"
exit $status
