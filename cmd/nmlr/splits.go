package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
)

// This file has how cv is told to split the rows, and what it says of the folds.

const splitHelp = `Random folds flatter a model whenever rows are related. Keep repeated measures, batches or
sites together with --groups; for rows in order of time or place, use --split rolling or blocks.`

func (f *cvFlags) addSplits(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.cv.Folds, "folds", engine.DefaultFolds, "number of folds")
	flags.StringVar((*string)(&f.cv.Split), "split", string(engine.SplitRandom), "random; blocks of consecutive rows; or rolling, which trains on earlier rows alone")
	flags.IntVar(&f.cv.Gap, "gap", 0, "leave this many `rows`, or groups, out of training before the held-out ones; with blocks, after them too")
	flags.StringVar(&f.groups, "groups", "", "`file` with a whole number or a word for each row; rows that share one stay together")
	flags.StringVar(&f.groupColumn, "group-column", "", "the `column` of the predictors' file that has the groups")
	flags.IntVar(&f.cv.Repeats, "repeats", 1, "deal the random folds this many `times`")
	flags.Uint64Var(&f.cv.Seed, "seed", 0, "seed of the random folds")
	flags.StringVar(&f.foldIDs, "fold-ids", "", "`file` with a whole number or a word for each row, naming its fold")
	flags.StringVar(&f.splits, "splits", "", "JSON `file` that lists each fold's rows, from 0: [{\"train\": [0, 1], \"test\": [2]}, …]")
	for _, other := range []string{"folds", "seed", "split", "gap", "groups", "group-column", "repeats"} {
		cmd.MarkFlagsMutuallyExclusive("fold-ids", other)
		cmd.MarkFlagsMutuallyExclusive("splits", other)
	}
	cmd.MarkFlagsMutuallyExclusive("fold-ids", "splits")
	cmd.MarkFlagsMutuallyExclusive("groups", "group-column")
}

func (f *cvFlags) checkSplits(cmd *cobra.Command) error {
	isRandom := f.cv.Split == engine.SplitRandom
	switch {
	case f.cv.Folds < 2:
		return cli.Usagef("--folds must be at least 2, not %d", f.cv.Folds)
	case !slices.Contains([]engine.SplitKind{engine.SplitRandom, engine.SplitBlocks, engine.SplitRolling}, f.cv.Split):
		return cli.Usagef("--split must be random, blocks or rolling, not %q", f.cv.Split)
	case f.cv.Gap < 0:
		return cli.Usagef("--gap cannot be negative")
	case f.cv.Repeats < 1:
		return cli.Usagef("--repeats must be at least 1, not %d", f.cv.Repeats)
	case isRandom && f.cv.Gap > 0:
		return cli.Usagef("--gap needs rows in order; add --split rolling, or --split blocks")
	case !isRandom && (f.cv.Repeats > 1 || cmd.Flags().Changed("seed")):
		return cli.Usagef("--split %s is not random, so it takes no --repeats or --seed", f.cv.Split)
	case f.splits != "" && f.pairBy == dataset.ByName:
		return cli.Usagef("--splits counts rows, and --pair-by name may leave some out; use --fold-ids, whose rows are paired too")
	}
	return nil
}

// readSplits completes the options with what the files say of the folds.
func (f *cvFlags) readSplits(j *job) (err error) {
	if f.groups != "" || f.groupColumn != "" {
		f.cv.Groups = j.data.FoldIDs
	} else {
		f.cv.FoldIDs = j.data.FoldIDs
	}
	if f.splits == "" {
		return nil
	}
	if j.data.Dropped > 0 {
		return fmt.Errorf("%s counts rows, but --drop-missing has left out %d; remove those from the data first, or use --fold-ids", f.splits, j.data.Dropped)
	}
	source := j.cmd.InOrStdin()
	if f.splits != "-" {
		file, err := os.Open(f.splits)
		if err != nil {
			return err
		}
		defer file.Close()
		source = file
	}
	if f.cv.Splits, err = decodeSplits(source); err != nil {
		return fmt.Errorf(`%s: %w; it must be a JSON list such as [{"train": [0, 1], "test": [2]}, {"train": [0, 1, 2], "test": [3]}]`, f.splits, err)
	}
	if len(f.cv.Splits) == 1 {
		j.warn("there is only one split, so the errors have no standard error, and every choice takes the least error")
	}
	return nil
}

func decodeSplits(source io.Reader) (splits []engine.RowSplit, err error) {
	var listed []struct {
		Train []rowNumber `json:"train"`
		Test  []rowNumber `json:"test"`
	}
	decoder := json.NewDecoder(source)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&listed); err != nil {
		return nil, err
	}
	if len(listed) == 0 || decoder.More() {
		return nil, errors.New("the file has no splits, or has more than one list")
	}
	for _, split := range listed {
		splits = append(splits, engine.RowSplit{Training: asRows(split.Train), HeldOut: asRows(split.Test)})
	}
	return splits, nil
}

// rowNumber refuses null, which encoding/json would read as row 0.
type rowNumber int

func (r *rowNumber) UnmarshalJSON(text []byte) error {
	row, err := strconv.Atoi(string(text))
	if *r = rowNumber(row); err != nil {
		return fmt.Errorf("%.20s is not a row's number", text)
	}
	return nil
}

func asRows(numbers []rowNumber) []int {
	rows := make([]int, len(numbers))
	for i, number := range numbers {
		rows[i] = int(number)
	}
	return rows
}

// foldsResult reports the folds of any method.
type foldsResult struct {
	// Folds counts those of every repeat.
	Folds   int    `json:"folds"`
	Split   string `json:"split"`
	Repeats int    `json:"repeats"`
	// FlatRanks is the lowest and the highest rank that predict about as well as the best, if those are far apart.
	FlatRanks []int `json:"flat_ranks,omitempty"`
	opts      engine.CVOptions
}

func (f *cvFlags) newFoldsResult(folds int, flat engine.RankRange) foldsResult {
	r := foldsResult{Folds: folds, Split: string(f.cv.Split), Repeats: f.cv.Repeats, opts: f.cv}
	if f.cv.FoldIDs != nil || f.cv.Splits != nil {
		r.Split = "given"
	}
	if flat.High > 0 {
		r.FlatRanks = []int{flat.Low, flat.High}
	}
	return r
}

// describeFolds takes the method's own words for its choices.
func (r foldsResult) describeFolds(page *cli.Page, choices string) {
	page.Field("Cross-validation", "%s: %s", r.foldsInWords(), choices)
	if r.FlatRanks == nil {
		return
	}
	advice := ""
	if r.opts.Choose == engine.ChooseMin {
		advice = "; --choose paired or 1se takes a simpler model"
	}
	page.Field("", "the curve is flat: ranks %d to %d predict about equally well%s", r.FlatRanks[0], r.FlatRanks[1], advice)
}

// describeDoubt takes the ranks of the best model, and of the simplest within a standard error of it.
func describeDoubt(page *cli.Page, best, simplest int) {
	if best > 0 && simplest == 0 {
		page.Field("", "the best is within one standard error of the model with no predictors, so its gain may be chance")
	}
}

func (r foldsResult) foldsInWords() string {
	noun := cmp.Or(map[engine.SplitKind]string{engine.SplitBlocks: "block", engine.SplitRolling: "rolling fold"}[r.opts.Split], "fold")
	phrase, unit := words.Count(r.Folds/r.Repeats, noun), "row"
	if r.opts.Groups != nil {
		groups := len(slices.Compact(slices.Sorted(slices.Values(r.opts.Groups))))
		phrase, unit = phrase+" of "+words.Count(groups, "group"), "group"
	}
	if r.opts.Gap > 0 {
		phrase += ", with a gap of " + words.Count(r.opts.Gap, unit)
	}
	if r.Repeats > 1 {
		phrase += fmt.Sprintf(", dealt %d times", r.Repeats)
	}
	return phrase
}
