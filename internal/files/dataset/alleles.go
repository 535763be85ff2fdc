package dataset

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file makes new genotypes count the alleles that a model's did. The names carry
// the alleles, as in rs123_A(/G). See "PLINK" in docs/file-kinds.md.

// agreement says how a file's alleles stand to the model's, for one id. A higher one is a better match.
type agreement int

const (
	otherAlleles agreement = iota
	otherStrand
	swapped
	unswapped
)

// leastWitnesses variants must show that the strand is the model's, before a swap of A/T or C/G is believed.
// Where conventions differ, about half of them do, so as many agree by chance once in a thousand.
const leastWitnesses = 10

// isKnown is false for the allele that PLINK leaves out where no sample has it, and for that which rs123_A does not name.
func isKnown(allele string) bool { return allele != "" && allele != "0" && allele != "." }

func knownAlleles(alleles ...string) []string {
	known := slices.DeleteFunc(alleles, func(allele string) bool { return !isKnown(allele) })
	slices.Sort(known)
	return slices.Compact(known)
}

// complement returns a base as the other strand has it, and any other allele as it is.
func complement(allele string) string {
	if k := strings.Index("ACGT", allele); k >= 0 && len(allele) == 1 {
		return "TGCA"[k : k+1]
	}
	return allele
}

func compareOnOneStrand(model, file table.Variant) agreement {
	same := func(a, b string) bool { return a == b && isKnown(a) }
	switch {
	case len(knownAlleles(model.Counted, model.Other, file.Counted, file.Other)) > 2:
		return otherAlleles
	case same(model.Counted, file.Counted), same(model.Other, file.Other):
		return unswapped
	case same(model.Counted, file.Other), same(model.Other, file.Counted):
		return swapped
	case !isKnown(model.Counted), !isKnown(file.Counted) && file.Other != "":
		return unswapped // The model's column was constant, or the file has no copy of what it counted.
	}
	return otherAlleles
}

func compareAlleles(model, file table.Variant) agreement {
	found := compareOnOneStrand(model, file)
	file.Counted, file.Other = complement(file.Counted), complement(file.Other)
	if found == otherAlleles && compareOnOneStrand(model, file) != otherAlleles {
		return otherStrand
	}
	return found
}

// variantMatch is the column of a file that best matches one of the model's variants.
type variantMatch struct {
	name   string
	column int
	agreement
	// tied says that another column matches as well.
	tied bool
	// ambiguous is A/T or C/G, which looks swapped on the other strand. A witness would look different there.
	ambiguous, witness bool
}

// matchVariants passes over the model's names that are no variants, or whose ids the file lacks.
func matchVariants(modelNames, columns []string) (matches []variantMatch) {
	// first has a column with each id, counted from 1, and next leads on to the others.
	first, next := make(map[string]int, len(columns)), make([]int, len(columns))
	for j, name := range columns {
		if v, ok := table.ParseVariant(name); ok {
			first[v.ID], next[j] = j+1, first[v.ID]
		}
	}
	for _, name := range modelNames {
		model, _ := table.ParseVariant(name)
		best := variantMatch{column: absent}
		for j := first[model.ID] - 1; j >= 0; j = next[j] - 1 {
			file, _ := table.ParseVariant(columns[j])
			if model.Other == "" && file.Other == "" {
				continue // Names such as dose_1 and dose_2 are not alleles.
			}
			if found := compareAlleles(model, file); best.column == absent || found > best.agreement {
				best = variantMatch{name: name, column: j, agreement: found}
				if known := knownAlleles(model.Counted, model.Other, file.Counted, file.Other); len(known) == 2 {
					best.ambiguous = complement(known[0]) == known[1]
					best.witness = !best.ambiguous && complement(known[0]) != known[0] && complement(known[1]) != known[1]
				}
			} else if found == best.agreement {
				best.tied = true
			}
		}
		if best.column != absent {
			matches = append(matches, best)
		}
	}
	return matches
}

// alignAlleles gives the variants in each file the model's names, and counts the other allele where they are swapped.
func (r *NewRows) alignAlleles(context.Context) (err error) {
	s := r.set
	modelHasAlleles := slices.ContainsFunc(s.modelNames, table.HasBothAlleles)
	for i, t := range s.parts {
		if slices.Equal(t.Columns, s.modelNames) || (!modelHasAlleles && !slices.ContainsFunc(t.Columns, table.HasBothAlleles)) {
			continue
		}
		if s.parts[i], err = r.aligned(t); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
	}
	return nil
}

func (r *NewRows) aligned(t *table.Table) (*table.Table, error) {
	if slices.Equal(t.Columns, r.Model.XNames) {
		return t, nil
	}
	matches := matchVariants(r.set.modelNames, t.Columns)
	// Variants that the model did not select are evidence of the strand, and otherwise do not matter.
	witnesses, offStrand := 0, 0
	for _, m := range matches {
		if m.agreement == otherStrand {
			offStrand++
		} else if m.witness && m.agreement >= swapped {
			witnesses++
		}
	}
	needed := map[string]bool{}
	for _, name := range slices.Concat(r.Model.Narrowed().XNames, r.covariates.names()) {
		needed[name] = true
	}
	matches = slices.DeleteFunc(matches, func(m variantMatch) bool { return !needed[m.name] })
	if err := refuseDoubtfulVariants(matches, t.Columns, witnesses, offStrand); err != nil {
		return nil, err
	}
	var swaps []int
	names, ambiguous := slices.Clone(t.Columns), 0
	for _, m := range matches {
		if names[m.column] = m.name; m.agreement == swapped {
			if swaps = append(swaps, m.column); m.ambiguous {
				ambiguous++
			}
		}
	}
	out := *t
	if swaps != nil {
		message := fmt.Sprintf("%s: the alleles of %s are swapped, as in %.60q for the model's %.60q, so the model's allele is counted",
			t.Name, words.Count(len(swaps), "variant"), t.Columns[swaps[0]], names[swaps[0]])
		if ambiguous > 0 {
			message += fmt.Sprintf("; that includes %d of A/T or C/G, taken to be on the model's strand as all the others are", ambiguous)
		}
		r.set.note(message)
		out = *t.WithOtherAlleles(swaps)
	}
	out.Columns = names
	return &out, nil
}

func refuseDoubtfulVariants(matches []variantMatch, columns []string, witnesses, offStrand int) error {
	uses := make([]int, len(columns))
	for _, m := range matches {
		uses[m.column]++
	}
	for _, doubt := range []struct {
		holds         func(variantMatch) bool
		cause, advice string
	}{
		{func(m variantMatch) bool { return m.agreement == otherStrand },
			"the alleles are those of the other strand", "put the file on the model's strand, as `plink --flip` does"},
		{func(m variantMatch) bool { return m.agreement == otherAlleles },
			"the alleles are not the model's", "fit the model on the variants that both files have"},
		{func(m variantMatch) bool { return m.tied || uses[m.column] > 1 },
			"the id and alleles repeat", "give each variant an id of its own, or leave the repeats out of the fit"},
		{func(m variantMatch) bool { return m.ambiguous && offStrand > 0 },
			"others are on the other strand, so A/T and C/G cannot be matched", "put the file on the model's strand, as `plink --flip` does"},
		{func(m variantMatch) bool { return m.ambiguous && m.agreement == swapped && witnesses < leastWitnesses },
			"too few others show whether A/T and C/G are swapped or on the other strand", "if the strand is the same, count the model's alleles, as `plink --a1-allele` does"},
	} {
		count, first := 0, variantMatch{}
		for _, m := range slices.Backward(matches) {
			if doubt.holds(m) {
				count, first = count+1, m
			}
		}
		if count > 0 {
			return fmt.Errorf("for %s, such as %.60q where the model has %.60q, %s; %s",
				words.Count(count, "variant"), columns[first.column], first.name, doubt.cause, doubt.advice)
		}
	}
	return nil
}
