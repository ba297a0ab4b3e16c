// Package version tells which release of eigpu is running.
package version

import (
	"runtime/debug"
	"sync"
)

// release is set by -ldflags "-X github.com/eigpu/eigpu/internal/version.release=v1.2.3".
var release string

// String returns the release that the linker set, or else the version that the go command recorded.
var String = sync.OnceValue(func() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
})
