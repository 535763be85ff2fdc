package plink

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads the lists of variants (.bim) and of samples (.fam).

// fieldsInLine is the same for both lists, although a .fam may have further phenotypes.
const fieldsInLine = 6

// eachLine passes on the fields of each line that is not blank.
func eachLine(in *table.Input, path string, visit func(fields [][]byte) error) error {
	const longestLine = 1 << 24

	name := filepath.Base(path)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it is a PLINK .bed, which needs %s beside it", name)
	} else if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // It was only read.
	lines := bufio.NewScanner(file)
	lines.Buffer(make([]byte, 1<<16), longestLine)
	var fields [][]byte
	isEmpty := true
	for number := 1; lines.Scan(); number++ {
		fields = fields[:0]
		for field := range bytes.FieldsSeq(lines.Bytes()) {
			fields = append(fields, field)
		}
		if len(fields) == 0 {
			continue
		}
		if err := cmp.Or(in.Context.Err(), visit(fields)); err != nil {
			return fmt.Errorf("%s, line %d: %w", name, number, err)
		}
		isEmpty = false
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if isEmpty {
		return fmt.Errorf("%s is empty", name)
	}
	return nil
}

// readVariants returns names that hold the alleles. A variant with no id takes its chromosome and position for one.
func readVariants(in *table.Input, path string) (names []string, err error) {
	err = eachLine(in, path, func(fields [][]byte) error {
		if len(fields) != fieldsInLine {
			return fmt.Errorf("it has %s, and not a chromosome, an id, two positions and two alleles", words.Count(len(fields), "field"))
		}
		if _, err := strconv.ParseFloat(string(fields[3]), 64); err != nil {
			return fmt.Errorf("the position %.40q is not a number", fields[3])
		}
		v := table.Variant{ID: string(fields[1]), Counted: shortened(fields[4]), Other: shortened(fields[5])}
		if v.ID == "." {
			v.ID = string(fields[0]) + ":" + string(fields[3])
		}
		name, err := in.Table.CleanName([]byte(v.Name()))
		names = append(names, name)
		return err
	})
	if err == nil {
		warnOfRepeats(in.Table, names)
	}
	return names, err
}

// shortened keeps the start of a long insertion, and tells it from others by a checksum.
func shortened(allele []byte) string {
	const longest, kept = 40, 10
	if len(allele) <= longest {
		return string(allele)
	}
	return fmt.Sprintf("%s~%08x", allele[:kept], crc32.ChecksumIEEE(allele))
}

func warnOfRepeats(t *table.Table, names []string) {
	seen := make(map[string]struct{}, len(names))
	var first string
	for j, name := range names {
		if seen[name] = struct{}{}; len(seen) <= j && first == "" {
			first = name
		}
	}
	if first != "" {
		t.Warn("the id and alleles of an earlier variant are repeated by %s, such as %.60q, so a model of them can be applied only to a file with the very same list",
			words.Count(len(names)-len(seen), "variant"), first)
	}
}

func readSamples(in *table.Input, path string) (families, individuals []string, err error) {
	width := 0
	err = eachLine(in, path, func(fields [][]byte) error {
		if width = cmp.Or(width, max(len(fields), fieldsInLine)); len(fields) != width {
			return fmt.Errorf("it has %s, and not %d: FID, IID, father, mother, sex and phenotype", words.Count(len(fields), "field"), width)
		}
		if string(fields[1]) == "IID" {
			return errors.New("it is a header, which a .fam does not have")
		}
		family, familyErr := in.Table.CleanName(fields[0])
		individual, err := in.Table.CleanName(fields[1])
		families, individuals = append(families, family), append(individuals, individual)
		return cmp.Or(familyErr, err)
	})
	return families, individuals, err
}
