package cli

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// CPU names the processor.
func CPU() string { return cmp.Or(strings.TrimSpace(cpuid.CPU.BrandName), runtime.GOARCH) }

// MachineMemory returns the bytes that this process can have at most, or 0 where the system does not tell.
func MachineMemory() float64 {
	var kilobytes float64
	info, _ := os.ReadFile("/proc/meminfo")
	if _, err := fmt.Sscanf(string(info), "MemTotal: %f kB", &kilobytes); err != nil {
		return 0
	}
	limit, _ := os.ReadFile("/sys/fs/cgroup/memory.max")
	if container, err := strconv.ParseFloat(strings.TrimSpace(string(limit)), 64); err == nil {
		return min(container, 1024*kilobytes)
	}
	return 1024 * kilobytes
}
