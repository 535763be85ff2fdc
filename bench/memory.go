package bench

import (
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
)

// resetPeakMemory returns free memory to the system and, on Linux, restarts the
// kernel's record of the peak, which unlike Go's counts what OpenBLAS allocates.
func resetPeakMemory() {
	runtime.GC() // Pooled workspaces last two collections.
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // Elsewhere there is no peak to reset.
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns the peak resident bytes, or 0 if the system does not tell.
func peakMemory() int64 {
	status, _ := os.ReadFile("/proc/self/status")
	match := peakLine.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kilobytes, _ := strconv.ParseInt(string(match[1]), 10, 64)
	return kilobytes << 10
}
