package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/pattern"
)

// This file knows LIBSVM's format, in which a line has its labels and then pairs of an index and a value.

var (
	libsvmLabels = pattern.New(`^[-+\d.eE]+(,[-+\d.eE]*)*$`)
	libsvmPair   = pattern.New(`^(\d+|qid):[-+]?[\d.]+([eE][-+]?\d+)?$`)
	// libsvmSize is the first line in the Extreme Classification Repository's files.
	libsvmSize = pattern.New(`^\d+ \d+ \d+\s*$`)
	clockTime  = pattern.New(`^[0-2]?\d:[0-5]\d$`)
)

// refuseLIBSVM returns an error if every line of the preview is of that format.
func refuseLIBSVM(preview [][]byte) error {
	var hasPair, hasSize bool
	for i, line := range preview {
		// A line's first and last fields are evidence enough, and it may be very long.
		line, _, _ = bytes.Cut(line, []byte("#"))
		line = bytes.TrimSpace(line)
		first, rest := cutField(line)
		second, _ := cutField(rest)
		last := line[bytes.LastIndexAny(line, " \t")+1:]
		pairs := [][]byte{second, last}
		switch {
		case len(line) == 0:
			continue
		case len(first) > judgedBytes:
			return nil
		case i == 0 && libsvmSize.Match(line):
			hasSize = true
			continue
		case libsvmPair.Match(first):
			pairs[0] = first // It has no label.
		case !libsvmLabels.Match(first):
			return nil
		case len(rest) == 0:
			continue
		}
		if slices.ContainsFunc(pairs, func(pair []byte) bool { return !libsvmPair.Match(pair) }) {
			return nil
		}
		hasPair = hasPair || !clockTime.Match(pairs[0]) || !clockTime.Match(last)
	}
	if !hasPair {
		return nil
	}
	var first string
	if hasSize {
		first = "delete its first line, and "
	}
	return fmt.Errorf("it is in LIBSVM (SVMlight) format, which is not read; %sload it with scikit-learn's load_svmlight_file, save X with scipy.sparse.save_npz "+
		"and Y with numpy.save, and give those as --x and --y. Lists of labels need multilabel=True, and then MultiLabelBinarizer", first)
}
