# Sweeps on a real Slurm give the same bytes as on one machine, also after a cancelled and a requeued task.
. .ci/lib.sh
apt_install slurmctld slurmd slurm-client munge iproute2

build=$(mktemp -d)
trap 'rm -r "$build"' EXIT
go test -tags slurm -c -o "$build/eigpu.test" ./cmd/eigpu

as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" .ci/with-slurm "$build/eigpu.test" -test.v -test.run '^TestSlurm' -test.timeout 110s
