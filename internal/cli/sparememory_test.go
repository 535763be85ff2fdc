package cli

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestSpareMemoryHeedsCapsAndWhatIsHeld(t *testing.T) {
	const kB, idle = 1024, 10 * 1024
	for _, c := range []struct {
		name, addresses, data string
		want                  float64
	}{
		{"no cap", "unlimited", "unlimited", 980 * kB},
		{"a cap above the machine", "99999999999", "unlimited", 980 * kB},
		{"ulimit -v", "512000", "unlimited", 0.7 * (500 - 300 + 10) * kB},
		{"ulimit -d", "512000", "102400", 0.7 * (100 - 50 + 10) * kB},
		{"a cap that is spent", "1024", "unlimited", 1},
	} {
		system := fstest.MapFS{
			"proc/meminfo":     {Data: []byte("MemTotal: 1000 kB\n")},
			"proc/self/status": {Data: []byte("VmSize:\t  300 kB\nRssAnon:\t 20 kB\nVmData:\t 50 kB\n")},
			"proc/self/limits": {Data: []byte("Max data size   " + c.data + "  unlimited  bytes\nMax address space   " + c.addresses + "  unlimited  bytes\n")},
		}
		if got := spareMemory(system, func() float64 { return idle }); math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
