package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/words"
	"github.com/nmlr-go/nmlr/internal/cli"
	"github.com/nmlr-go/nmlr/internal/files/dataset"
	"github.com/nmlr-go/nmlr/internal/files/formats"
	"github.com/nmlr-go/nmlr/internal/files/table"
)

// formatFlags override what the reader would work out. Each exists for X and Y
// together, and for each file alone under a prefix, such as --x-header.
type formatFlags struct {
	shared      table.Options
	byFile      map[string]*table.Options
	dropMissing bool
	memory      cli.ByteSize
}

const formatHelp = `
The form of each file is worked out from its contents. --sep, --decimal, --header,
--row-names, --id, --ignore, --keep, --encoding, --comment, --skip, --sheet, --feature-type
and --transpose override that for X and Y. Each also exists for one file alone:
--x-header, --y-transpose, --covariates-id and so on. So does --missing-code, which
applies to the covariates too.`

func (f *formatFlags) add(cmd *cobra.Command, files ...string) {
	flags := cmd.Flags()
	flags.BoolVar(&f.dropMissing, "drop-missing", false, "leave out the rows that have a missing value")
	f.memory = 512e6
	flags.Var(&f.memory, "memory", "the most data to hold in memory; larger dense files are streamed from disk")
	addFormat(flags, "", &f.shared)
	f.byFile = map[string]*table.Options{}
	for _, file := range files {
		f.byFile[file] = new(table.Options)
		own := pflag.NewFlagSet(file, pflag.ContinueOnError)
		addFormat(own, file+"-", f.byFile[file])
		own.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
		flags.AddFlagSet(own)
	}
	cmd.Long = cmp.Or(cmd.Long, cmd.Short+".") + "\n" + formatHelp
}

func addFormat(flags *pflag.FlagSet, prefix string, o *table.Options) {
	flags.BoolVar(&o.Transpose, prefix+"transpose", false, "the samples are in columns")
	flags.Var(&o.Header, prefix+"header", "whether the first row holds names")
	flags.Var(&o.RowNames, prefix+"row-names", "whether the first column holds names")
	flags.StringSliceVar(&o.ID, prefix+"id", nil, "the `columns` that name the file's rows: names, or positions from 1 in the file as saved")
	flags.StringSliceVar(&o.Ignore, prefix+"ignore", nil, "the `columns` to leave out, given as for --id")
	flags.StringSliceVar(&o.Keep, prefix+"keep", nil, "the `columns` that are data, although they look like ids or annotations")
	flags.StringSliceVar(&o.MissingCodes, prefix+"missing-code", nil, "the `values` that stand for a missing one, such as -9,-999 or ND")
	flags.StringVar(&o.Separator, prefix+"sep", "", "the separator: comma, tab, semicolon, space or one `character`")
	flags.StringVar(&o.Decimal, prefix+"decimal", "", "the decimal `mark`: . or ,")
	flags.StringVar(&o.Encoding, prefix+"encoding", "", "the text's `encoding`, such as windows-1251")
	flags.StringVar(&o.Comment, prefix+"comment", "", "the `prefix` of lines to ignore, or none")
	flags.IntVar(&o.Skip, prefix+"skip", 0, "`lines` to ignore at the top")
	flags.StringVar(&o.Sheet, prefix+"sheet", "", "the workbook's `sheet`")
	flags.StringSliceVar(&o.FeatureTypes, prefix+"feature-type", nil, "the `types` of feature to take from a 10x matrix, such as \"Gene Expression\" (default: all)")
}

// file returns how to read the file that a flag gave.
func (f *formatFlags) file(s *session, flag, path string) (dataset.File, error) {
	o := *cmp.Or(f.byFile[flag], new(table.Options))
	if shared := f.shared; flag == "x" || flag == "y" {
		if o.ID == nil {
			o.ID = shared.ID
		}
		if o.FeatureTypes == nil {
			o.FeatureTypes = shared.FeatureTypes
		}
		o = table.Options{
			ID: o.ID, Ignore: slices.Concat(shared.Ignore, o.Ignore), Keep: slices.Concat(shared.Keep, o.Keep),
			Separator: cmp.Or(o.Separator, shared.Separator), Decimal: cmp.Or(o.Decimal, shared.Decimal),
			Encoding: cmp.Or(o.Encoding, shared.Encoding), Comment: cmp.Or(o.Comment, shared.Comment), Skip: cmp.Or(o.Skip, shared.Skip),
			Header: cmp.Or(o.Header, shared.Header), RowNames: cmp.Or(o.RowNames, shared.RowNames), Sheet: cmp.Or(o.Sheet, shared.Sheet),
			FeatureTypes: o.FeatureTypes,
			Transpose:    o.Transpose || (shared.Transpose && !s.cmd.Flags().Changed(flag+"-transpose")),
			MissingCodes: o.MissingCodes,
		}
	}
	if flag == "x" || flag == "y" || flag == "covariates" {
		o.MissingCodes = slices.Concat(f.shared.MissingCodes, o.MissingCodes)
	}
	o.FlagPrefix, o.Memory = "--"+flag+"-", int64(f.memory)
	if path == "-" {
		path, o.Contents = "standard input", s.cmd.InOrStdin()
	}
	if flag == "x" {
		o.PassProgress = func(pass int, done, total int64) {
			s.progress.Show(fmt.Sprintf("streaming %s, pass %d", filepath.Base(path), pass), done, total)
		}
	}
	o.Progress = func(done, total int64) { s.progress.Show("reading "+filepath.Base(path), done, total) }
	if err := o.Check(); err != nil {
		return dataset.File{}, cli.Usagef("%w", err)
	}
	return dataset.File{Path: path, Options: o}, nil
}

// shareColumns lets a column that is named for both X and Y be in only one.
func (f *formatFlags) shareColumns(request *dataset.Request) {
	request.X.Optional = slices.Concat(f.shared.Ignore, f.shared.Keep)
	if f.byFile["x"].ID == nil && f.byFile["y"].ID == nil {
		request.X.Optional = append(request.X.Optional, f.shared.ID...)
	}
	request.Y.Optional = request.X.Optional
}

// covariateFlags say where the covariates are, and which columns are categories.
type covariateFlags struct {
	covariates                                           string
	covariateColumns, categorical, categoricalCovariates []string
	pairBy                                               dataset.Pairing
}

func (f *covariateFlags) addCovariates(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.covariates, "covariates", "", "`file` of covariates, which are not penalised; its columns of words are categories")
	flags.StringSliceVar(&f.covariateColumns, "covariate-columns", nil, "the `columns` of the predictors' file that are covariates")
	flags.StringSliceVar(&f.categorical, "categorical", nil, "the `columns`, of words or numbers, that get a dummy for each level: predictors or covariates")
	flags.StringSliceVar(&f.categoricalCovariates, "covariates-categorical", nil, "the same for the covariates' file alone, whose `columns` may then be positions")
	flags.Var(&f.pairBy, "pair-by", "how to pair the files' rows; name keeps the samples that every file has")
}

// request starts the request for a command's files.
func (f *covariateFlags) request(s *session, format *formatFlags) (request dataset.Request, err error) {
	if f.covariates == "" && f.categoricalCovariates != nil {
		return request, cli.Usagef("--covariates-categorical needs --covariates; for other columns use --categorical")
	}
	request = dataset.Request{
		CovariateColumns: f.covariateColumns, Categorical: f.categorical, CategoricalCovariates: f.categoricalCovariates,
		PairBy: f.pairBy, DropMissing: format.dropMissing, Memory: int64(format.memory), Warn: s.warn,
	}
	request.Covariates, err = format.file(s, "covariates", f.covariates)
	return request, err
}

// checkStandardInput refuses to read it twice.
func checkStandardInput(paths []string) error {
	if i := slices.Index(paths, "-"); i >= 0 && slices.Contains(paths[i+1:], "-") {
		return cli.Usagef("only one file can be standard input")
	}
	return nil
}

// inputFlags name the files of a problem.
type inputFlags struct {
	formatFlags
	covariateFlags
	x, y, data, weights, foldIDs        string
	blocks, splits, groups, groupColumn string
	responses, predictors               []string
	allowMissing                        bool
	impute                              engine.Imputation
	// family is empty for a command that has no such flag.
	family engine.Family
}

func (f *inputFlags) addFiles(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.x, "x", "", "`file` of predictors, a row for each sample: text, .npy, Parquet, .xlsx, .h5ad, .h5, PLINK's .bed, .mtx, sparse .npz or a 10x folder; - for standard input")
	flags.StringVar(&f.y, "y", "", "`file` of responses, a row for each sample")
	flags.StringVar(&f.data, "data", "", "one `file` that holds both, in place of --x and --y")
	flags.StringSliceVar(&f.responses, "responses", nil, "the `columns` of --data that are Y: names, or else positions from 1 after any row names; fat:water and 1-4 are ranges (default: the labels of a LIBSVM, Mulan or MEKA file)")
	flags.StringSliceVar(&f.predictors, "predictors", nil, "the `columns` that are X (default: all the others)")
	flags.StringVar(&f.weights, "weights", "", "`file` with a weight for each row, which multiplies its loss")
	f.addCovariates(cmd)
}

func (f *inputFlags) paths() []string {
	return []string{f.x, f.y, f.data, f.weights, f.foldIDs, f.blocks, f.splits, f.groups, f.covariates}
}

func (f *inputFlags) checkFiles() error {
	separate := f.x != "" && f.y != "" && f.data == "" && f.responses == nil
	together := f.data != "" && f.x == "" && f.y == ""
	if !separate && !together {
		return cli.Usagef("give the data with --x and --y, or with --data and --responses")
	}
	return checkStandardInput(f.paths())
}

// pairedRequest asks for X, Y, the weights and the covariates, as fitting and scoring both take them.
func (f *inputFlags) pairedRequest(s *session) (dataset.Request, error) {
	request, err := f.request(s, &f.formatFlags)
	if err != nil {
		return request, err
	}
	request.Responses, request.Predictors, request.AllowMissing = f.responses, f.predictors, f.allowMissing
	var errs [3]error
	request.X, errs[0] = f.file(s, "x", f.x+f.data)
	request.Y, errs[1] = f.file(s, "y", f.y)
	request.Weights, errs[2] = f.file(s, "weights", f.weights)
	if f.data != "" {
		request.X.FlagPrefix, request.DeclaresResponses = "--", true
	} else {
		f.shareColumns(&request)
	}
	return request, cmp.Or(errs[:]...)
}

func (f *inputFlags) load(s *session) (*dataset.Set, error) {
	request, err := f.pairedRequest(s)
	if err != nil {
		return nil, err
	}
	request.Family, request.OffersAllowMissing = f.family, f.allowMissing || mayAllowMissing(s.cmd.Flags())
	request.Impute, request.OffersImpute = f.impute != "", true
	request.FoldIDs, err = f.file(s, "fold-ids", f.foldIDs)
	if f.blocks != "" {
		request.Labels = dataset.BlockLabels
		request.FoldIDs, err = f.file(s, "blocks", f.blocks)
	}
	if f.groups != "" || f.groupColumn != "" {
		request.Labels, request.LabelColumn = dataset.GroupLabels, f.groupColumn
		request.FoldIDs, err = f.file(s, "groups", f.groups)
		if _, err := os.Stat(f.groups); errors.Is(err, fs.ErrNotExist) && f.groups != "" && f.groups != "-" && filepath.Ext(f.groups) == "" && formats.Companions(f.groups) == nil {
			return nil, fmt.Errorf("there is no file %s; if that is a column of the predictors' file, use --group-column", f.groups)
		}
	}
	if err != nil {
		return nil, err
	}
	set, err := dataset.Load(s.cmd.Context(), request)
	return set, usageIfNoResponses(err)
}

// usageIfNoResponses blames the command line for a lack of --responses, which shows only once the file is read.
func usageIfNoResponses(err error) error {
	if errors.Is(err, dataset.ErrNoResponses) {
		return cli.Usagef("%w", err)
	}
	return err
}

func describeInputs(page *cli.Page, inputs []dataset.Input) {
	for _, in := range inputs {
		page.Field("  "+in.Role, "%s", words.Printable(fmt.Sprintf("%s: %d × %d, %s", in.File, in.Rows, in.Columns, in.Form)))
	}
}
