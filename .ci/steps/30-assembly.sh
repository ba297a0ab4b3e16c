# The assembly is what its generators write, and the NEON kernels pass their tests under emulation.
. .ci/lib.sh
make generate
(cd cpu/asm && go vet ./... && go mod tidy -diff)
git diff --exit-code -- cpu internal/numeric/eigen

apt_install qemu-user
GOARCH=arm64 go vet ./cpu/... ./internal/numeric/eigen
GOARCH=arm64 RAPID_CHECKS=20 go test -short -exec qemu-aarch64 ./cpu/... ./internal/numeric/exact
