//go:build !linux

package localpg

import (
	"io/fs"
	"os"
	"syscall"
)

const rootCacheDir = "/Library/Caches/billd"

// homeMode lets root's server account through to the cluster folder, which is
// closed to all others.
func homeMode() fs.FileMode {
	if os.Geteuid() == 0 {
		return 0o711
	}
	return 0o700
}

func clusterPath(h home) string { return h.cluster() }

// stopWithParent has no means here: the next command stops an orphaned server.
func stopWithParent(*syscall.SysProcAttr) {}
