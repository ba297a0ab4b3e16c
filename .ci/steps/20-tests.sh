# Every test of the default build, the slow ones too.
. .ci/lib.sh
apt_install chromium
test_without_skips -timeout 20m ./...
