package cli

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// SpareMemory returns the bytes that this process can plan to use beyond what it holds, or 0 where the system does not tell.
func SpareMemory() float64 {
	return spareMemory(os.DirFS("/"), func() float64 {
		var heap runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&heap)
		return float64(heap.HeapIdle)
	})
}

// spareMemory heeds the memory, and any caps on the process's address space. idleHeap
// returns the addresses that the runtime has taken and can use again.
func spareMemory(system fs.FS, idleHeap func() float64) float64 {
	// The heap never gives addresses back or closes its gaps, garbage waits to be collected, and each new thread takes some too.
	const usableShare = 0.7
	limit := memoryLimit(system)
	if limit == 0 {
		return 0
	}
	status, limits := readText(system, "/proc/self/status"), readText(system, "/proc/self/limits")
	held := func(field string) float64 { return 1024 * numberAfter(status, field, 0) }
	spare := limit - held("RssAnon:")
	addresses := min(
		numberAfter(limits, "Max address space", math.Inf(1))-held("VmSize:"),
		numberAfter(limits, "Max data size", math.Inf(1))-held("VmData:"))
	if usableShare*addresses < spare {
		spare = min(spare, usableShare*(addresses+idleHeap()))
	}
	return max(spare, 1)
}

// numberAfter returns the number that follows a label, if one does.
func numberAfter(text, label string, otherwise float64) float64 {
	var number uint64
	_, rest, _ := strings.Cut(text, label)
	if _, err := fmt.Sscan(rest, &number); err != nil {
		return otherwise
	}
	return float64(number)
}

// memoryLimit is the least of a Linux system's memory and its cgroups' limits.
// What cannot be read limits nothing. The files are described in cgroups(7) and proc(5).
func memoryLimit(system fs.FS) float64 {
	var kilobytes float64
	if _, err := fmt.Sscanf(readText(system, "/proc/meminfo"), "MemTotal: %f kB", &kilobytes); err != nil {
		return 0
	}
	limit := 1024 * kilobytes
	v1Group, v2Group := ownCgroups(system)
	for _, m := range mounts(system) {
		switch {
		case m.kind == "cgroup2":
			limit = min(limit, m.leastLimit(system, v2Group, v2Limit))
		case m.kind == "cgroup" && slices.Contains(m.options, "memory"):
			limit = min(limit, m.leastLimit(system, v1Group, v1Limit))
		}
	}
	return limit
}

// ownCgroups returns this process's group in each version's hierarchy, or "" if it has none.
func ownCgroups(system fs.FS) (v1Group, v2Group string) {
	for line := range strings.SplitSeq(readText(system, "/proc/self/cgroup"), "\n") {
		_, line, _ = strings.Cut(line, ":")
		controllers, group, found := strings.Cut(line, ":")
		switch {
		case found && controllers == "":
			v2Group = group
		case slices.Contains(strings.Split(controllers, ","), "memory"):
			v1Group = group
		}
	}
	return v1Group, v2Group
}

// mount shows the directory root of a file system at point. In a container, root is often the container's own group.
type mount struct {
	root, point, kind string
	options           []string
}

var unescapeMount = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

func mounts(system fs.FS) []mount {
	var all []mount
	for line := range strings.SplitSeq(readText(system, "/proc/self/mountinfo"), "\n") {
		// id parent device root point … - kind source options
		before, after, _ := strings.Cut(line, " - ")
		place, source := strings.Split(before, " "), strings.Split(after, " ")
		if len(place) >= 5 && len(source) >= 3 {
			all = append(all, mount{
				root: unescapeMount.Replace(place[3]), point: unescapeMount.Replace(place[4]),
				kind: source[0], options: strings.Split(source[2], ","),
			})
		}
	}
	return all
}

// leastLimit returns the least limit of a group and of those above it that the mount shows.
func (m mount) leastLimit(system fs.FS, group string, limitOf func(fs.FS, string) float64) float64 {
	least := math.Inf(1)
	below, shown := strings.CutPrefix(group+"/", strings.TrimSuffix(m.root, "/")+"/")
	if group == "" || !shown || strings.HasPrefix(below, "../") {
		return least
	}
	for dir := path.Join("/", below); ; dir = path.Dir(dir) {
		least = min(least, limitOf(system, path.Join(m.point, dir)))
		if dir == "/" {
			return least
		}
	}
}

func v2Limit(system fs.FS, dir string) float64 {
	return parseLimit(readText(system, path.Join(dir, "memory.max")))
}

// v1Limit also reads the group's statistics, which tell of limits above what is mounted.
func v1Limit(system fs.FS, dir string) float64 {
	own := readText(system, path.Join(dir, "memory.limit_in_bytes"))
	_, inherited, _ := strings.Cut(readText(system, path.Join(dir, "memory.stat")), "hierarchical_memory_limit ")
	inherited, _, _ = strings.Cut(inherited, "\n")
	return min(parseLimit(own), parseLimit(inherited))
}

// parseLimit takes anything but a number, such as "max", for no limit.
func parseLimit(text string) float64 {
	bytes, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return math.Inf(1)
	}
	return float64(bytes)
}

// readText returns the file at an absolute path, or "" if it cannot be read.
func readText(system fs.FS, name string) string {
	text, _ := fs.ReadFile(system, strings.TrimPrefix(name, "/"))
	return string(text)
}
