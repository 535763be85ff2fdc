package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// inFolderWithGenotypes adds to PLINK's fixtures their counts with the holes filled by hand, and traits in several layouts.
func inFolderWithGenotypes(t *testing.T) (holes int) {
	folder := t.TempDir()
	Check(t, os.CopyFS(folder, os.DirFS("../../internal/files/formats/plink/testdata")))
	t.Chdir(folder)
	x := mat.DenseCopyOf(readTable(t, "tiny.npy").Matrix())
	n, p := x.Dims()
	sparse := fmt.Sprintf("%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", n, p, n*p)
	for j := range p {
		seen := slices.DeleteFunc(mat.Col(nil, j, x), math.IsNaN)
		holes += n - len(seen)
		for i := range n {
			if sparse += fmt.Sprintln(i+1, j+1, x.At(i, j)); math.IsNaN(x.At(i, j)) {
				x.Set(i, j, floats.Sum(seen)/float64(len(seen)))
			}
		}
	}
	y := NewRand(3).Response(x, 3, 2, 0.3)
	writeMatrix(t, "filled.npy", x, nil)
	writeMatrix(t, "Y.npy", y, nil)
	texts := map[string]string{"tiny.mtx": sparse, "both": "FID IID a b c\n", "iid": "#IID a b c\n", "nofamily": "FID IID a b c\n", "covar": "FID IID age site\n"}
	for _, i := range NewRand(4).Perm(n) {
		traits := fmt.Sprintln(100+i, y.At(i, 0), y.At(i, 1), y.At(i, 2))
		texts["iid"] += traits
		texts["nofamily"] += "0 " + traits
		texts["both"] += fmt.Sprint("f", i/3, " ", traits)
		texts["bare"] += fmt.Sprint("f", i/3, " ", traits)
		texts["covar"] += fmt.Sprintf("f%d %d %d.5 s%d\n", i/3, 100+i, i*i%17, i%3)
	}
	for name, text := range texts {
		Check(t, os.WriteFile(name, []byte(text), 0o600))
	}
	return holes
}

func TestGenotypesFitAsTheirFilledCountsDo(t *testing.T) {
	holes := inFolderWithGenotypes(t)
	const fit = "fit --ratio 0.1 --tol 1e-10 "
	want := runJSON[fitResult](t, fit+"--x filled.npy --y Y.npy", "imputed")
	for _, files := range []string{
		"tiny.bed --y both", "tiny.bed --y iid", "tiny.bed --y bare", "tiny.bed --y nofamily --x-id IID",
		"tiny.bed --y both --id IID --y-ignore FID", "bysample.bed --y both --memory 1",
		"minor.bed --y Y.npy", "tiny.raw --y both", "tiny.npy --y Y.npy", "tiny.npy --y Y.npy --memory 1", "tiny.mtx --y Y.npy",
	} {
		if got := runJSON[fitResult](t, fit+"--impute mean --x "+files, ""); math.Abs(got.Objective/want.Objective-1) > 1e-8 || got.Imputed != holes {
			t.Errorf("%s: the objective is %v with %d filled, and not %v with %d", files, got.Objective, got.Imputed, want.Objective, holes)
		}
	}
	for _, command := range []string{"path", "cv", "rules", "test --permutations 19", "fit --method rrr --rank 1 --select 3", "fit --rank 1 --covariates covar"} {
		if got := runJSON[problemResult](t, command+" --x tiny.bed --y both --impute mean", ""); got.Imputed != holes {
			t.Errorf("%s filled %d cells, and not %d", command, got.Imputed, holes)
		}
	}
}

func TestAModelCountsItsOwnAlleles(t *testing.T) {
	holes := inFolderWithGenotypes(t)
	runJSON[fitResult](t, "fit --ratio 0.1 --tol 1e-10 --x filled.npy --y Y.npy --out filled.npz", "")
	want := slices.Concat(runJSON[predictResult](t, "predict --model filled.npz --x filled.npy", "").Predictions...)
	for trained, others := range map[string]string{"tiny.bed": "tiny.bed minor.bed minor.raw tiny.npy", "minor.raw": "tiny.bed bysample.bed tiny.raw"} {
		fit := runJSON[scoreResult](t, "fit --ratio 0.1 --tol 1e-10 --y both --impute mean --out m.npz --x "+trained, "")
		for x := range strings.FieldsSeq(others) {
			got := runJSON[predictResult](t, "predict --model m.npz --x "+x, "")
			if !floats.EqualApprox(slices.Concat(got.Predictions...), want, 1e-4) || got.Imputed != holes {
				t.Errorf("a model of %s predicts otherwise from %s, with %d filled", trained, x, got.Imputed)
			}
		}
		scored := runJSON[scoreResult](t, "score --model m.npz --y iid --x bysample.bed", "imputed")
		shares := runJSON[componentsResult](t, "components --model m.npz --y both --x minor.bed", "imputed").Shares
		if math.Abs(*scored.RSquared-*fit.RSquared) > 1e-8 || math.Abs(floats.Sum(shares)-*fit.RSquared) > 1e-8 {
			t.Errorf("%s: R² is %v in the fit, %v in score and %v in components", trained, *fit.RSquared, *scored.RSquared, floats.Sum(shares))
		}
	}
}

func TestWhatIsSaidOfGenotypesAndTheirHoles(t *testing.T) {
	inFolderWithGenotypes(t)
	for stem, change := range map[string][2]string{"strand": {"1000\tA\tG", "1000\tT\tC"}, "other": {"1000\tA\tG", "1000\tA\tC"}, "at": {"5000\tA\tT", "5000\tT\tA"}} {
		for _, extension := range []string{".bed", ".bim", ".fam"} {
			text := string(Must(os.ReadFile("tiny" + extension))(t))
			Check(t, os.WriteFile(stem+extension, []byte(strings.Replace(text, change[0], change[1], 1)), 0o600))
		}
	}
	mixed := "a,leak,none,soil,y\n"
	for i := range 30 {
		cells := []string{fmt.Sprint(float64(i*i%11) / 4), fmt.Sprint(float64(i) / 8), "NA", []string{"clay", "sand"}[i%2], fmt.Sprint(float64(i) / 8)}
		if i < 4 {
			cells[i] = "NA"
		}
		mixed += strings.Join(cells, ",") + "\n"
	}
	Check(t, os.WriteFile("mixed.csv", []byte(mixed), 0o600))
	const fit, ofMixed = "fit --rank 1 --x tiny.bed --y both ", "fit --ratio 0.5 --data mixed.csv --responses y --categorical soil --impute mean "
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{fit, 1, "use --impute mean"},
		{fit + "--impute mean --y nofamily", 1, "use --x-id IID"},
		{fit + "--impute median", 2, "it must be mean"},
		{fit + "--impute mean --out all.npz", 0, "counting allele A1"},
		{fit + "--impute mean --x-ignore rs1,rs20:rs22 --out most.npz", 0, "18 predictors"},
		{fit + "--impute mean --predictors rs2,rs5 --out two.npz", 0, "entries of X"},
		{fit + "--impute mean --out tiny.fam", 1, "it is the input tiny.fam"},
		{"predict --model all.npz --x tiny.bed", 0, "with the model's means"},
		{"predict --model all.npz --x strand.bed", 1, "those of the other strand"},
		{"predict --model all.npz --x other.bed", 1, "are not the model's"},
		{"predict --model all.npz --x at.bed", 0, "includes 1 of A/T or C/G"},
		{"predict --model two.npz --x at.bed", 1, "too few others show"},
		{"predict --model most.npz --x other.bed", 0, "ignoring 4 columns"},
		{ofMixed, 1, "a category has no mean"},
		{ofMixed + "--drop-missing", 0, "31 of the 145 entries of X"},
		{ofMixed + "--drop-missing", 0, `is constant and so has no effect (1 column, starting with "none")`},
		{ofMixed + "--drop-missing --ignore none", 0, `"leak" of mixed.csv equals the response`},
		{ofMixed + "--drop-missing", 0, `"leak" of mixed.csv equals the response`},
	} {
		if got := run(t, c.line); got.status != c.status || !strings.Contains(strings.Join(strings.Fields(got.stdout+got.stderr), " "), c.says) {
			t.Errorf("%s: want %q, got %+v", c.line, c.says, got)
		}
	}
}
