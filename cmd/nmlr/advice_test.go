package main

import (
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

type files map[string]string

// adviceCase provokes a message that advises a flag. Each such message has a case here.
type adviceCase struct {
	// files replace x and y, which are otherwise the same as the clean X0 and Y0.
	files files
	// line follows "fit --ratio 0.1 --x x --y y", unless it starts with a command.
	line string
	// cue matches the message up to the advice. The flags that come next are followed.
	cue string
	// fill is what the message leaves the user to add, and drop what it says to leave out.
	fill, drop string
	// right gives the right result, and follows "fit --ratio 0.1 --x X0 --y Y0" as line does.
	right string
	// never is advice that would fail here. A case may have only this, and no cue.
	never string
}

func readingAdvice(t *testing.T) map[string]adviceCase {
	decimalCommas := func(c cells) string { return strings.ReplaceAll(c.joined(";"), ".", ",") }
	return map[string]adviceCase{
		"a header of words and numbers": {files: files{"x": of("a:fat b:2.5 c:1.5").csv()}, cue: "mixes words and numbers"},
		"a header of numbers":           {files: files{"d": of("a:30 b:10 c:20 r:50 s:40").csv()}, line: "fit --ratio 0.1 --data d --responses 4,5", cue: "could be a header of numbers"},
		"a header like data":            {files: files{"x": of("a:0.5 b:-1.25 c:0.75").csv()}, cue: "if the first line of x is a header"},
		"a header with a slip":          {files: files{"x": of("a:0.5 b:1.2x c:0.75").csv(), "y": of("r s").csv()}, cue: "if this line is a header"},
		"a header that is an outlier":   {files: files{"x": of("a:900.5 b:400.25 c:700.5").csv(), "y": of("r:0.1 s:0.2").csv()}, cue: "if that is a header", fill: "--y-header yes"},
		"a header in a comment":         {files: files{"x": of("name:#run a:1 b:2 c:3").csv()}, cue: "is taken as a comment"},
		"a header of two lines":         {files: files{"x": "mg,kg,cm\n" + of("a b c").csv()}, cue: "more than one line", fill: "1"},
		"a title":                       {files: files{"x": "run,today\n" + of("a b c").bare().csv()}, cue: "if the line is a title"},
		"a header with no corner":       {files: files{"x": "a,b,c\n" + of("price a b c").bare().csv()}, cue: "if the first column holds row names"},
		"a comment":                     {files: files{"x": of("name a b c").csv() + "#s25,1,2,3\n"}, cue: "could be a comment"},
		"a name like a comment":         {files: files{"x": of("name a b c").with(3, 0, "#s3").csv()}, cue: "could be a comment.* or "},
		"a skip past a known header":    {files: files{"x": "#1.2\n3\t24\n" + of("name:Name a b c").turned().annotated("Description", "na", "na", "na").joined("\t")}, line: "--x-skip 3", cue: "leave out", drop: "--x-skip 3"},
		"a column that counts":          {files: files{"x": of("count:k a b c").csv()}, cue: "counts the rows"},
		"a column of labels":            {files: files{"x": of("a code:id b c").csv()}, cue: "looks like labels"},
		"names, some of them numbers":   {files: files{"x": of("code:k a b c").with(20, 0, "17b").csv()}, cue: "if this column holds row names"},
		"words to leave out":            {files: files{"x": of("a b site c").with(1, 2, "7").csv()}, cue: "be left out"},
		"words among the responses":     {files: files{"y": of("r site s").with(1, 1, "7").csv()}, cue: "be left out", never: "--categorical"},
		"a column of words in Y":        {files: files{"y": of("r site s").csv()}, never: "--categorical"},
		"words and numbers as levels":   {files: files{"x": strings.ReplaceAll(of("a b c site").csv(), "east", "7")}, cue: "be named in", fill: "site", right: "--x XSite --categorical site"},
		"a column of words":             {files: files{"x": of("a b c site").csv()}, cue: "to use one as a predictor", fill: "site", right: "--x XSite --categorical site"},
		"a first column of words":       {files: files{"x": of("site: a b c").csv()}, cue: "if it has no name", right: "--x XSite --categorical site"},
		"a named first column of words": {files: files{"x": of("site a b c").csv()}, cue: "if it is a category", fill: "site", right: "--x XSite --categorical site"},
		"a first covariate of words":    {files: files{"z": of("site: age").csv(), "Z0": of("age site").csv()}, line: "--covariates z", cue: "if it has no name", right: "--covariates Z0"},
		"a first column of words in Y":  {files: files{"y": of("site r s").csv()}, never: "--categorical"},
		"a response of words":           {files: files{"d": of("a b site").csv()}, line: "fit --rank 1 --data d --responses site", never: "--categorical"},
		"an overlong word":              {files: files{"z": of("age site").with(5, 1, strings.Repeat("w", 2000)).csv()}, line: "--covariates z", cue: "too long for a level", fill: "site", right: "--covariates Z0"},
		"a decimal mark in doubt":       {files: files{"y": strings.ReplaceAll(of("price w").joined("\t"), ".", ","), "Y0": of("price w").csv()}, cue: "which is the decimal mark.* or "},
		"a decimal comma, or a pair":    {files: files{"y": decimalCommas(of("price").bare()), "Y0": of("price").csv()}, cue: "read as two whole numbers"},
		"a pair, or a decimal comma":    {files: files{"y": of("w batch").bare().with(0, 1, "01").csv(), "Y0": of("w batch").csv()}, cue: "if they are two numbers"},
		"a name and a whole number":     {files: files{"y": "w\n" + of("count w").bare().csv(), "Y0": of("w").csv()}, cue: "a row name and a whole number"},
		"another code page":             {files: files{"x": of("a:\xe2\xe5\xf1 b c").csv()}, cue: "not UTF-8", fill: "windows-1251"},
		"a table like triplets":         {files: files{"x": triplets(), "X0": "a b c\n" + triplets()}, cue: "If it is a plain table"},
		"features of two types":         {files: tenX(), line: "--x counts", cue: "choose among them"},
		"features of one file":          {files: tenX(), line: "--x counts", cue: "choose among them.*, or", fill: "Peaks"},
		"features with no types":        {line: "--feature-type Peaks", cue: "leave out", drop: "--feature-type Peaks"},
		"a missing code":                {files: files{"x": of("a b c").with(1, 1, "-999").csv()}, cue: "for a missing value", right: "--x X1 --y Y1"},
		"a word for a missing value":    {files: files{"x": of("a b c").with(1, 1, "ND").csv()}, line: "--drop-missing", cue: "if it stands for a missing value", right: "--x X1 --y Y1"},
		"a missing code in Y":           {files: files{"y": of("r s").with(1, 1, "-999").csv()}, cue: "for a missing value", right: "--x X1 --y Y1"},
		"a missing code in Y, by rrr":   {files: files{"y": of("r s").with(1, 1, "-999").csv()}, line: "fit --method rrr --rank 1 --x x --y y", never: "--allow-missing"},
		"a numbering that is data":      {files: files{"x": of("count:No a b").csv(), "X0": of("a b count").csv()}, cue: "to fit it as data"},
		"a numbering among the data":    {files: files{"x": of("a b code:ID_No c").csv()}, cue: "looks like labels"},
		"data named like a numbering":   {files: files{"x": of("a b code:ID_No").csv(), "X0": of("a b code").csv()}, cue: "if it is data"},
		"another sheet":                 {files: files{"x": workbook(t, of("age w"), of("a b c"))}, cue: "first of the sheets", fill: "Sheet2"},
	}
}

func pairingAdvice() map[string]adviceCase {
	named := func(c cells) files { return files{"x": of("name a b c").csv(), "y": c.csv()} }
	annotated := func(names string) string {
		return of("name:gene "+names).turned().annotated("length", "900", "1500", "700").csv()
	}
	return map[string]adviceCase{
		"X turned":                   {files: files{"x": of("name a b c").turned().csv()}, cue: "samples in columns"},
		"Y turned":                   {files: files{"y": of("name r s").turned().csv()}, cue: "samples in columns"},
		"both turned":                {files: files{"x": of("name a b c").turned().csv(), "y": of("name r s").turned().csv()}, cue: "samples in columns"},
		"one of two turned":          {files: files{"x": of("name a b c").turned().csv()}, line: "--transpose", cue: "samples in rows"},
		"turned, with numbered rows": {files: files{"x": of("a:0.5 b:0.25 c:0.75").turned().csv()}, line: "--x-transpose", cue: "if the first column of x holds names"},
		"data taken for a header":    {files: files{"x": of("a b c").csv(), "y": of("r s").bare().with(0, 0, "1100").with(0, 1, "1102").csv(), "Y0": of("r s").with(1, 0, "1100").with(1, 1, "1102").csv()}, line: "--y-header yes", cue: "look for a total"},
		"annotations":                {files: files{"x": annotated("a b c")}, line: "--x-transpose", cue: "if they are annotations"},
		"a turned outlier":           {files: files{"x": of("name a b c").plus("s25", "900", "800", "700").turned().csv(), "y": of("name r s").plus("s25", "0", "0").csv()}, line: "--x-transpose --pair-by name", cue: "to leave that out"},
		"a sample too many":          {files: named(of("name r s").plus("s25", "1", "2")), cue: "ids are in both"},
		"a count with a gap":         {files: files{"x": of("count: a b c").csv(), "y": of("count: r s").plus("25", "1", "2").csv()}, cue: "if the row names are ids"},
		"a name that differs":        {files: named(of("name r s").with(3, 0, "s99")), cue: "same order whatever their names"},
		"renumbered rows":            {files: files{"x": of("count: a b c").csv(), "y": of("place: r s").csv()}, cue: "if either was renumbered"},
		"ids that repeat":            {files: files{"x": of("family:id member a b c").csv(), "y": of("family:id member r s").reversed().csv()}, line: "--id id", cue: "cannot pair rows", fill: "id,member --y-id id,member"},
		"ids in another column":      {files: named(of("r s name:tube").reversed()), cue: "to pair the rows by it"},
		"ids beside other ids":       {files: named(of("other r s name:tube").reversed()), cue: "to pair the rows by it"},
		"labels that are no ids":     {files: named(of("r s").beside(of("name:tube").reversed())), cue: "same order already"},
		"shared values are data":     {files: files{"x": of("code a b").csv(), "y": of("code r").csv(), "X0": of("a b code").csv(), "Y0": of("r code").csv()}, cue: "to fit them as data"},
		"rankings are ids":           {files: files{"x": of("place:k a b c").csv(), "y": of("place:j r s").reversed().csv()}, cue: "if they are ids"},
		"rankings are data":          {files: files{"x": of("place:k a").csv(), "y": of("place:j r").reversed().csv(), "X0": of("a place").csv(), "Y0": of("r place").reversed().csv()}, cue: "if they are data"},
		"leading pairs are ids":      {files: files{"x": of("group w a b c").bare().csv(), "y": of("group w r s").reversed().bare().csv()}, cue: "same pairs of values; if those are ids"},
		"leading pairs are data":     {files: files{"x": of("group w a").bare().csv(), "y": of("group w r").reversed().bare().csv(), "X0": of("a group w").csv(), "Y0": of("r group w").reversed().csv()}, cue: "same pairs.*if they are data"},
		"leading pairs like the ids": {files: files{"x": of("group:FID w:IID a b c").csv(), "y": of("group w r").bare().csv(), "Y0": of("r group w").csv()}, cue: "to fit them as data"},
		"a family before the ids":    {files: files{"x": of("code:id a b c").csv(), "y": of("batch code r s").reversed().bare().csv()}, cue: "if the columns up to it are ids"},
		"a variable before the ids":  {files: files{"x": of("code:id a b c").csv(), "y": of("batch code r").reversed().bare().csv(), "Y0": of("batch r").csv()}, cue: "if it alone is"},
		"another family":             {files: files{"x": of("group:FID code:IID a b c").csv(), "y": of("batch code r s").reversed().bare().csv()}, cue: "by the last alone"},
		"a leak":                     {files: files{"x": of("a b r c").csv()}, cue: "to leave the predictor out"},
		"a leak with no names":       {files: files{"x": of("a b r c").bare().csv()}, cue: "to leave the predictor out"},
		"a leak in one file":         {files: files{"d": of("a b c r:copy r s").csv()}, line: "fit --ratio 0.1 --data d --responses r,s", cue: "to leave the predictor out"},
		"weights with ids":           {files: files{"w": of("code w").csv()}, line: "--weights w", cue: "name its ids", fill: "code", right: "--weights W0"},
		"weights beside a column":    {files: files{"w": of("w age").csv()}, line: "--weights w", cue: "leave others out", fill: "age", right: "--weights W0"},
		"a covariate of ids":         {files: files{"z": of("age other:tube").csv()}, line: "--covariates z", cue: "its own level", fill: "tube", right: "--covariates Z0"},
		"a covariate of labels":      {files: files{"z": of("age other:tube").csv()}, line: "--covariates z", cue: "its own level.*otherwise", fill: "tube", right: "--covariates Z0"},
		"a covariate like the ids":   {files: files{"x": of("site a b c").csv(), "z": of("site age").csv(), "Z0": of("age site").csv()}, line: "--x-id site --covariates z", cue: "if it is a covariate", fill: "site", right: "--covariates Z0"},
		"categories without a file":  {files: files{"x": of("a b c batch").csv()}, line: "--covariates-categorical batch", cue: "for other columns", fill: "batch", drop: "--covariates-categorical batch", right: "--x XSite --categorical site"},
	}
}

func solvingAdvice() map[string]adviceCase {
	const (
		rrr        = "fit --method rrr --rank 1"
		complete   = " --x X1 --y Y1"
		both       = " --x x --y y"
		clean      = " --x X0 --y Y0"
		predict    = "predict --model M --x "
		predictAge = "predict --model MZ --x "
	)
	hole := files{"y": of("r s").with(1, 1, "NA").csv()}
	return map[string]adviceCase{
		"a hole in X":                    {files: files{"x": of("a b c").with(1, 1, "").csv()}, cue: "leave those rows out", right: complete, never: "--allow-missing"},
		"a hole in Y":                    {files: hole, cue: "observed responses", right: "--y y --allow-missing"},
		"holes in X and Y":               {files: files{"x": of("a b c").with(1, 1, "").csv(), "y": hole["y"]}, line: "--allow-missing", cue: "leave those rows out", right: complete},
		"a hole, by rrr":                 {files: hole, line: rrr + both, cue: "leave those rows out", right: rrr + complete, never: "--allow-missing"},
		"a hole, on the subspace route":  {files: hole, line: "--route subspace", cue: "leave those rows out", right: complete, never: "--allow-missing"},
		"a hole, by least squares":       {files: hole, line: "--ratio 0", cue: "leave those rows out", right: "--ratio 0" + complete, never: "--allow-missing"},
		"a hole allowed, by rrr":         {files: hole, line: rrr + both + " --allow-missing", cue: "responses; use", right: "fit --rank 1 --x X0 --y y --allow-missing"},
		"a hole dropped, by rrr":         {files: hole, line: rrr + both + " --allow-missing", cue: "incomplete rows", drop: "--allow-missing", right: rrr + complete},
		"a hole allowed, on a route":     {files: hole, line: "--route subspace --allow-missing", cue: "responses; use", right: "--y y --allow-missing"},
		"a hole allowed, at λ = 0":       {files: hole, line: "--ratio 0 --allow-missing", cue: "incomplete rows", drop: "--allow-missing", right: "--ratio 0" + complete},
		"a hole in the rules":            {files: hole, line: "rules --allow-missing" + both, cue: "incomplete rows", drop: "--allow-missing", right: "rules" + complete},
		"scales far apart":               {files: files{"x": of("a b tiny").csv()}, line: "--ratio 0", cue: "very different scales", right: "--ratio 0"},
		"a response in large units":      {files: files{"y": of("r huge s").csv(), "Y0": of("r age s").csv()}, cue: `"huge" holds`, right: "--standardize-responses"},
		"too few iterations":             {line: "--max-iter 1", cue: "Raise", fill: "2000"},
		"a gap under rounding":           {line: "--tol 1e-30", cue: "because of rounding", fill: "1e-8"},
		"rrr with a λ":                   {line: "fit --method rrr --ratio 0.1" + both, cue: "has no λ;", fill: "1", drop: "--ratio 0.1", right: rrr + clean},
		"rrr with a grid":                {line: "cv --method rrr --count 3" + both, cue: "it takes", fill: "2", drop: "--count 3", right: "cv --method rrr" + clean},
		"ridges without rrr":             {line: "cv --ridges 0,1" + both, cue: " for", right: "cv --method rrr --ridges 0,1" + clean},
		"least squares off the core":     {line: "--ratio 0 --route subspace", cue: "needs the core.*use", right: "--ratio 0"},
		"a full rank off the core":       {line: "fit --rank 2 --route subspace" + both, cue: "plain least squares", right: "--ratio 0"},
		"covariates that hold X":         {files: files{"x": of("a b swamped").csv()}, line: "--covariates Z0 --route subspace", cue: "subspace route short", right: "--covariates Z0"},
		"too low a rank":                 {line: "cv --method rrr --ridge 0 --max-rank 1" + both, cue: "raise", fill: "2", right: "cv --method rrr --ridge 0" + clean},
		"too few ridges":                 {line: "cv --method rrr --ridges 100,1000" + both, cue: "extend", fill: "0", right: "cv --method rrr --ridges 0,100,1000" + clean},
		"a grid that ends high":          {line: "cv --count 3 --min-ratio 0.64" + both, cue: "bottom end", fill: "1e-12", right: "cv --ratios 1,1e-6,1e-12" + clean, never: "--ratios"},
		"ratios that end high":           {line: "cv --ratios 0.9,0.5" + both, cue: "bottom end", fill: "0.01,0", right: "cv --ratios 0.9,0.5,0.01,0" + clean, never: "--min-ratio"},
		"λs that end high":               {line: "cv --lambdas 20,10" + both, cue: "bottom end", fill: "0.1,0", right: "cv --lambdas 20,10,0.1,0" + clean, never: "ratio"},
		"new rows turned":                {files: files{"x": of("name a b c").turned().csv()}, line: predict + "x", cue: "samples seem to be in", right: predict + "X0"},
		"new rows turned, with no names": {files: files{"x": of("a b c").bare().turned().csv()}, line: predict + "x", cue: "samples seem to be in", right: predict + "X0"},
		"new rows turned by mistake":     {files: files{"x": of("name a b c").csv()}, line: predict + "x --x-transpose", cue: "samples seem to be in", right: predict + "X0"},
		"new rows without covariates":    {line: predictAge + "x", cue: "or with", fill: "Z0", right: predictAge + "X0 --covariates Z0"},
	}
}

func TestAdviceWorksWhenFollowed(t *testing.T) {
	cases := readingAdvice(t)
	maps.Copy(cases, pairingAdvice())
	maps.Copy(cases, solvingAdvice())
	maps.Copy(cases, selectingAdvice())
	for name, c := range cases {
		t.Run(name, c.check)
	}
}

func (c adviceCase) check(t *testing.T) {
	c.writeFiles(t)
	line := withCommand(c.line, "--x x --y y")
	said := run(t, line).stderr
	if said == "" {
		t.Fatalf("%s says nothing", line)
	}
	if c.never != "" && strings.Contains(said, c.never) {
		t.Errorf("%s advises %s: %s", line, c.never, said)
	}
	if c.cue == "" {
		return
	}
	cue := regexp.MustCompile(c.cue)
	at := cue.FindStringIndex(said)
	if at == nil {
		t.Fatalf("%s does not say %q, but %q", line, c.cue, said)
	}
	advised := firstFlags(said[at[1]:])
	if advised == "" {
		t.Fatalf("%s advises no flag: %s", line, said)
	}
	if strings.HasPrefix(c.drop, advised) {
		advised = ""
	}
	followed := strings.Join([]string{strings.Replace(line, c.drop, "", 1), advised, c.fill}, " ")
	got, still := resultOf(t, followed)
	if cue.MatchString(still) {
		t.Errorf("%s still says %s", followed, still)
	}
	want, _ := resultOf(t, withCommand(c.right, "--x X0 --y Y0"))
	if got.N != want.N || got.P != want.P || got.Q != want.Q || !mat.EqualApprox(got.numbers(), want.numbers(), 1e-6) {
		t.Errorf("%s gives %+v, want %+v", followed, got, want)
	}
}

// writeFiles moves to a new folder with the case's files, and clean ones. Those have capitals, and X1 and Y1 lack the first sample.
func (c adviceCase) writeFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	all := files{
		"x": of("a b c").csv(), "y": of("r s").csv(), "X0": of("a b c").csv(), "Y0": of("r s").csv(), "Z0": of("age").csv(), "W0": of("w").csv(),
		"X1": of("a b c").without(1).csv(), "Y1": of("r s").without(1).csv(), "XSite": of("a b c site").csv(),
	}
	maps.Copy(all, c.files)
	for name, text := range all {
		Check(t, os.MkdirAll(filepath.Dir(name), 0o700))
		Check(t, os.WriteFile(name, []byte(text), 0o600))
	}
	if strings.HasPrefix(c.line, "predict") {
		resultOf(t, "fit --ratio 0.1 --x X0 --y Y0 --out M")
		resultOf(t, "fit --ratio 0.1 --x X0 --y Y0 --covariates Z0 --out MZ")
	}
}

func withCommand(line, data string) string {
	if strings.HasPrefix(cmp.Or(strings.TrimSpace(line), "-"), "-") {
		return "fit --ratio 0.1 " + data + " " + line
	}
	return line
}

// firstFlags returns the first run of flags in a line of prose, with their values, as one would type it.
func firstFlags(text string) string {
	prose := strings.Fields("and or for if in to take FILE")
	text, _, _ = strings.Cut(text, "\n")
	var typed []string
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, "(", "")) {
		isFlag := strings.HasPrefix(word, "--")
		if typed == nil && !isFlag {
			continue
		}
		if !isFlag && (slices.Contains(prose, strings.TrimSuffix(word, ",")) || !strings.HasPrefix(typed[len(typed)-1], "--")) {
			break
		}
		bare := cmp.Or(strings.TrimRight(word, ",;.)"), word) // A value may be a decimal mark.
		typed = append(typed, strings.Trim(bare, `'"`))
		if bare != word {
			break
		}
	}
	return strings.Join(typed, " ")
}

// anyResult has what tells one result of a command from another.
type anyResult struct {
	N, P, Q     int
	Objective   float64
	Lambda0     float64
	Fit         struct{ Objective float64 }
	Predictions [][]float64
}

func (r anyResult) numbers() mat.Matrix {
	numbers := append(slices.Concat(r.Predictions...), r.Objective, r.Lambda0, r.Fit.Objective)
	return mat.NewVecDense(len(numbers), numbers)
}

// resultOf runs a command that must succeed, and also returns its warnings.
func resultOf(t *testing.T, line string) (result anyResult, warnings string) {
	t.Helper()
	got := run(t, line+" --json")
	if got.status != cli.StatusDone {
		t.Fatalf("%s: %s", line, got.stderr)
	}
	Check(t, json.Unmarshal([]byte(got.stdout), &result))
	return result, got.stderr
}
