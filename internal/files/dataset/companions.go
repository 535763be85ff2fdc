package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// This file reads what may come with a model's new rows: their responses, their weights, and a column to colour them by.

const roleColours = "colours"

// Colouring has a word or a number for each sample. A missing one is "" or NaN.
type Colouring struct {
	Words   []string
	Numbers []float64
}

// companions are paired with X, and then set aside, since a missing value in them leaves a row its scores. Each may be nil.
type companions struct{ y, weights, colour *table.Table }

// keepColour makes the reader keep the words of the column to colour by, if the file has it.
func (r *NewRows) keepColour(file File) File {
	if name := r.set.request.Colour; name != "" {
		own := []string{name}
		file.Variables, file.Categories, file.Needed = slices.Concat(file.Variables, own), slices.Concat(file.Categories, own), slices.Concat(file.Needed, own)
	}
	return file
}

func (r *NewRows) readCompanions(ctx context.Context) error {
	s := r.set
	if y := s.request.Y; y.Path != "" {
		if err := r.readFile(ctx, r.keepColour(y), roleY, newSchema(r.Model.YNames, nil, false)); err != nil {
			return err
		}
		// Classes may be saved as one row, but so are the indicators of one sample.
		t := s.parts[len(s.parts)-1]
		if s.request.hasClasses() && t.NumRows() == 1 && t.NumColumns() > 1 && s.parts[0].NumRows() > 1 {
			if err := t.Transpose(); err != nil {
				return err
			}
		}
	}
	weights, colours := s.request.Weights, r.keepColour(s.request.Colours)
	weights.NumbersOnly, colours.WordsAreLevels = true, true
	for i, file := range []File{weights, colours} {
		if file.Path == "" {
			continue
		}
		t, err := formats.Read(ctx, file.Path, file.Options)
		if err != nil {
			return err
		}
		role := []string{roleWeights, roleColours}[i]
		s.files, s.parts, s.roles = append(s.files, t), append(s.parts, t), append(s.roles, role)
		if err := applyOptions(t); err != nil {
			return err
		}
		if rows, columns := t.Dims(); isVector(role) && columns > 1 && rows == 1 {
			if err := t.Transpose(); err != nil {
				return err
			}
		}
		if role == roleColours {
			// Its words must not be blamed if its rows fail to pair.
			return t.MarkWords(ctx, table.Indices(0, t.NumColumns()))
		}
	}
	return nil
}

// setCompanionsAside leaves only X and any covariates among the parts.
func (r *NewRows) setCompanionsAside(context.Context) (err error) {
	s := r.set
	if r.companions.colour, err = r.findColour(); err != nil {
		return err
	}
	for i, role := range slices.Backward(s.roles) {
		switch role {
		case roleX, roleCovariates:
			continue
		case roleY:
			if r.companions.y, err = r.matchResponses(s.parts[i]); err != nil {
				return fmt.Errorf("%s: %w", s.parts[i].Name, err)
			}
		case roleWeights:
			r.companions.weights = s.parts[i]
		}
		s.parts, s.roles = s.parts[:i], s.roles[:i]
	}
	return nil
}

// findColour looks in the colours' own file or, without one, in X, the covariates and Y.
func (r *NewRows) findColour() (column *table.Table, err error) {
	s, name := r.set, r.set.request.Colour
	if name == "" {
		return column, nil
	}
	if i := slices.Index(s.roles, roleColours); i >= 0 {
		places, _, err := s.parts[i].FindColumns([]string{name})
		if err != nil {
			return nil, fmt.Errorf("--colour: %w", err)
		}
		if len(places) != 1 {
			return nil, fmt.Errorf("--colour: %.40q is %s of %s, and not one", name, words.Count(len(places), "column"), s.parts[i].Name)
		}
		return s.parts[i].SelectColumns(places), nil
	}
	for _, t := range s.parts {
		if j := slices.Index(t.Columns, name); j >= 0 {
			return t.SelectColumns([]int{j}), nil
		}
	}
	return nil, fmt.Errorf("--colour: the data has no column named %.40q; if it is in another file, give that with --colour-file", name)
}

func (r *NewRows) matchResponses(y *table.Table) (*table.Table, error) {
	names := r.Model.YNames
	if r.set.request.hasClasses() && y.NumColumns() == 1 {
		return r.matchClasses(y)
	}
	if names != nil && y.Columns != nil {
		spelt := table.RespellAs(y.Columns, names)
		places, err := (&engine.Model{XNames: names}).MatchColumns(spelt)
		if err != nil {
			return nil, fmt.Errorf("it must have one column named as each of the model's responses, %s, but %s", words.Some(names), describeUnmatched(names, spelt))
		}
		if extra := y.NumColumns() - len(names); extra > 0 {
			r.set.warn("%s: ignoring %s that the model does not predict", y.Name, words.Count(extra, "column"))
		}
		return y.SelectColumns(places).AsResponses(), nil
	}
	y, warning := y.WithoutWords()
	r.set.note(warning)
	if _, q := r.Model.Dims(); y.NumColumns() != q {
		return nil, fmt.Errorf("it has %s, but the model has %s", words.Count(y.NumColumns(), "column"), words.Count(q, "response"))
	}
	if names != nil || y.Columns != nil {
		r.set.warn("only one of the model and %s has names for the responses, so they are matched by position", y.Name)
	}
	return y, nil
}

// describeUnmatched says why the wanted names cannot each be found once.
func describeUnmatched(wanted, names []string) string {
	m := matchExactly(wanted, names)
	if m.repeated != "" {
		return fmt.Sprintf("the name %.40s repeats", m.repeated)
	}
	var lacking []string
	for k, place := range m.places {
		if place == absent {
			lacking = append(lacking, wanted[k])
		}
	}
	return "it lacks " + words.Some(lacking)
}

// takeCompanions reads them, on the rows that are left.
func (r *NewRows) takeCompanions(ctx context.Context) error {
	left := func(t *table.Table) *table.Table {
		if r.set.kept == nil {
			return t
		}
		return t.SelectRows(r.set.kept)
	}
	if y := r.companions.y; y != nil {
		r.Y = left(y)
		missing, err := r.Y.Check(ctx)
		if err != nil {
			return err
		}
		r.missingResponses = missing.Count
	}
	if weights := r.companions.weights; weights != nil {
		weights = left(weights)
		missing, err := weights.Check(ctx)
		if err != nil {
			return err
		}
		if missing.Count > 0 {
			return missing.ErrorAtFirst(fmt.Errorf("%s: %w; give a row that should not count the weight 0", missing.First, table.ErrMissing))
		}
		if r.Weights, err = readWeights(weights); err != nil {
			return err
		}
	}
	if colour := r.companions.colour; colour != nil {
		return r.Colouring.read(ctx, left(colour))
	}
	return nil
}

func (c *Colouring) read(ctx context.Context, column *table.Table) error {
	if err := column.MarkWords(ctx, []int{0}); err != nil {
		return err
	}
	if _, err := column.Check(ctx); err != nil {
		return err
	}
	if column.IsCategory(0) {
		labels, err := column.Labels([]int{0}, column.NumRows())
		if err == nil {
			c.Words = labels[0]
		}
		return err
	}
	band, err := column.Band(0, column.NumRows())
	if err != nil {
		return err
	}
	c.Numbers = band.RawMatrix().Data
	if i := slices.IndexFunc(c.Numbers, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
		return column.ErrorAt(i, 0, fmt.Errorf("%s: %v has no colour", column.Place(i, 0), c.Numbers[i]))
	}
	return nil
}
