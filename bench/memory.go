package bench

import (
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
)

// watchMemory returns a function that tells how far resident memory has risen
// since, at its peak, or -1 where the system does not tell. It asks Linux, whose
// count, unlike Go's, includes what OpenBLAS allocates.
func watchMemory() func() int64 {
	runtime.GC() // Pooled workspaces last two collections.
	debug.FreeOSMemory()
	if os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) != nil {
		return func() int64 { return -1 }
	}
	start := peakResident()
	return func() int64 { return peakResident() - start }
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func peakResident() int64 {
	status, _ := os.ReadFile("/proc/self/status")
	match := peakLine.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kilobytes, _ := strconv.ParseInt(string(match[1]), 10, 64)
	return kilobytes << 10
}
