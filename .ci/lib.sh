# Shared by the steps of .ci/run.

# apt_install PACKAGE...: install those of the Debian packages that are missing.
apt_install() {
	local package missing=() as_root=()
	for package in "$@"; do
		dpkg-query -W -f '${Status}' "$package" 2>&1 | grep -q 'ok installed' || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	((EUID == 0)) || as_root=(sudo)
	"${as_root[@]}" apt-get update -qq
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# test_without_skips ARGUMENT...: go test, which also fails if a test was skipped.
test_without_skips() {
	local log status=0
	log=$(mktemp)
	go test -v "$@" >"$log" 2>&1 || status=$?
	if ((status)); then
		grep -Ev '^\s*(=== |--- PASS)' "$log" | tail -n 400
	else
		grep -E '^ok' "$log"
		if grep -B2 -E '^\s*--- SKIP' "$log"; then
			echo 'CI allows no skipped test' >&2
			status=1
		fi
	fi
	rm "$log"
	return "$status"
}
