package cli

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// ByteSize is a flag such as 512MB, 2G or 1.5GiB.
type ByteSize int64

var byteSizeForm = regexp.MustCompile(`^([\d.]+) *(?:([kmgt])(i?))?b?$`)

// Set implements pflag.Value.
func (s *ByteSize) Set(text string) error {
	bad := errors.New("it must be a size such as 512MB or 2GB")
	parts := byteSizeForm.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return bad
	}
	size, err := strconv.ParseFloat(parts[1], 64)
	if parts[2] != "" {
		base := 1000.0
		if parts[3] != "" {
			base = 1024
		}
		size *= math.Pow(base, float64(1+strings.Index("kmgt", parts[2])))
	}
	if err != nil || size < 1 || size > 1e18 {
		return bad
	}
	*s = ByteSize(size)
	return nil
}

func (s *ByteSize) String() string { return fmt.Sprintf("%gMB", float64(*s)/1e6) }

// Type implements pflag.Value.
func (*ByteSize) Type() string { return "size" }
