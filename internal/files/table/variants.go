package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/linalg"
)

// This file has what a table of genotypes needs: names that hold the alleles, PLINK's ids of samples,
// and counting the other allele. See "PLINK" in docs/file-kinds.md.

// Variant is a column of genotypes, which count the copies of one of two alleles.
type Variant struct{ ID, Counted, Other string }

// Name is the column's in the file that plink --recode A include-alt writes, such as rs123_A(/G).
func (v Variant) Name() string { return v.ID + "_" + v.Counted + "(/" + v.Other + ")" }

// ParseVariant undoes Name. It also takes rs123_A, which leaves Other empty.
func ParseVariant(name string) (v Variant, ok bool) {
	if strings.HasSuffix(name, ")") {
		if at := strings.LastIndex(name, "(/"); at >= 0 {
			name, v.Other = name[:at], name[at+2:len(name)-1]
		}
	}
	at := strings.LastIndexByte(name, '_')
	if at < 1 || at == len(name)-1 {
		return Variant{}, false
	}
	v.ID, v.Counted = name[:at], name[at+1:]
	return v, true
}

// HasBothAlleles reports whether a name is one that Variant.Name makes.
func HasBothAlleles(name string) bool {
	v, _ := ParseVariant(name)
	return v.Other != ""
}

// withVariantID returns the columns that are variants with that id.
func (l columnList) withVariantID(id string) (places []int) {
	for j, name := range l.names {
		if strings.HasSuffix(name, ")") && strings.HasPrefix(name, id) {
			if v, _ := ParseVariant(name); v.ID == id && v.Other != "" {
				places = append(places, j)
			}
		}
	}
	return places
}

// has reports whether a word is a column's name, or a variant's id.
func (l columnList) has(word string) bool {
	return slices.Contains(l.names, word) || l.withVariantID(word) != nil
}

// NameGenotypes names the variants, and the samples by their families and their own ids, or by the latter if Options.ID says so.
func (t *Table) NameGenotypes(families, individuals, variants []string) error {
	t.Columns, t.Rows, t.declaredIDParts = variants, JoinIDs([][]string{families, individuals}), 2
	asked := t.withoutLacking(slices.Clone(t.opts.ID), columnList{names: []string{"FID", "IID"}, count: 2})
	t.opts.ID = nil
	switch strings.TrimPrefix(strings.Join(asked, ","), "#") {
	case "", "FID,IID", "1,2", "1-2":
	case "IID", "2":
		t.Rows, t.declaredIDParts = individuals, 1
	default:
		return fmt.Errorf("its samples are named by its .fam file, so %s can only be FID,IID or IID", t.Flag("id"))
	}
	return nil
}

// HasDeclaredIDs reports whether NameGenotypes named the samples.
func (t *Table) HasDeclaredIDs() bool { return t.declaredIDParts > 0 }

// WithOtherAlleles returns the table with 2 − x in place of each x in those columns.
func (t *Table) WithOtherAlleles(places []int) *Table {
	rows, columns := t.base.Dims()
	if t.transposed {
		columns = rows
	}
	swap := swappedAlleles{storage: t.base, codes: t.codes, swapped: make([]bool, columns), inRows: t.transposed}
	for _, j := range places {
		swap.swapped[t.storedVariable(j)] = true
	}
	out := *t
	out.base, out.codes = swap, nil
	return &out
}

// swappedAlleles is a storage in which some variants count their other allele.
type swappedAlleles struct {
	storage
	// codes are of the file's values, so they are erased first.
	codes   missingCodes
	swapped []bool
	// inRows says that each stored row is a variant.
	inRows bool
}

func (s swappedAlleles) read(dst linalg.Matrix, row, column int) error {
	if err := s.storage.read(dst, row, column); err != nil {
		return err
	}
	s.codes.eraseIn(dst)
	for i := range dst.Rows {
		if s.inRows && !s.swapped[row+i] {
			continue
		}
		counts := dst.Row(i)
		for j, count := range counts {
			// A NaN may stand for a word, so its bits are kept.
			if (s.inRows || s.swapped[column+j]) && !math.IsNaN(count) {
				counts[j] = 2 - count
			}
		}
	}
	return nil
}
