package localpg

import (
	"io/fs"
	"os"
	"syscall"
)

const rootCacheDir = "/var/cache/billd"

func homeMode() fs.FileMode { return 0o700 }

// clusterPath is how PostgreSQL's programs name the cluster folder. Under root
// they run as an account that may not pass through the folders above it, so
// they go by the descriptor they inherit.
func clusterPath(h home) string {
	if os.Geteuid() == 0 {
		return "/proc/self/fd/3"
	}
	return h.cluster()
}

// stopWithParent has the server shut down cleanly if its keeper is killed.
func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGINT }
