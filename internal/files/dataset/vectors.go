package dataset

import (
	"context"
	"fmt"
	"math"
)

// This file checks and reads the weights and the fold ids. See "Weights and fold ids" in docs/input.md.

// shapeVectors leaves the weights and the fold ids one column each, now that their ids are known.
func (s *Set) shapeVectors(context.Context) error {
	for i, t := range s.parts {
		if _, columns := t.Dims(); columns > 1 && (s.roles[i] == roleWeights || s.roles[i] == roleFolds) {
			return fmt.Errorf("%s has %d columns, but the %s must be one; name its ids with %s, and leave others out with %s",
				t.Name, columns, s.roles[i], t.Flag("id"), t.Flag("ignore"))
		}
	}
	return nil
}

func (s *Set) readVectors(context.Context) error {
	for k, t := range s.parts[2:] {
		if s.roles[2+k] == roleCovariates {
			continue
		}
		rows, _ := t.Dims()
		column, err := t.Band(0, rows)
		if err != nil {
			return err
		}
		for i, value := range column.RawMatrix().Data {
			switch role := s.roles[2+k]; {
			case role == roleWeights && value < 0:
				return t.ErrorAt(i, 0, fmt.Errorf("%s: the weight %v is negative", t.Place(i, 0), value))
			case role == roleWeights:
				s.Weights = append(s.Weights, value)
			case value != math.Trunc(value) || math.Abs(value) > math.MaxInt32:
				return fmt.Errorf("%s: the fold %v is not a whole number of nine digits at most", t.Place(i, 0), value)
			default:
				s.FoldIDs = append(s.FoldIDs, int(value))
			}
		}
	}
	return nil
}
