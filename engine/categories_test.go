package engine_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/engine"
	"github.com/nmlr-go/nmlr/internal/base/npy"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// withInfo returns a model's file with some text of its metadata replaced.
func withInfo(t *testing.T, file []byte, oldAndNew ...string) []byte {
	t.Helper()
	info := npy.NewArchiveReader(bytes.NewReader(file), int64(len(file))).Strings("info")[0]
	var changed, out bytes.Buffer
	writer := npy.NewArchiveWriter(&changed)
	writer.Strings("info", []string{strings.NewReplacer(oldAndNew...).Replace(info)})
	Check(t, writer.Close())
	archive := zip.NewWriter(&out)
	for _, entry := range Must(zip.NewReader(bytes.NewReader(file), int64(len(file))))(t).File {
		if entry.Name == "info.npy" {
			entry = Must(zip.NewReader(bytes.NewReader(changed.Bytes()), int64(changed.Len())))(t).File[0]
		}
		Check(t, archive.Copy(entry))
	}
	Check(t, archive.Close())
	return out.Bytes()
}

func TestModelWhoseMetadataDisagreesIsDamaged(t *testing.T) {
	for _, noIntercept := range []bool{false, true} {
		const n = 30
		opts := engine.Options{
			NoIntercept: noIntercept, XNames: []string{"kind=u", "kind=v"},
			Covariates: manyLevels(t, n, 3), CovariateNames: []string{"site=a", "site=b", "site=c"},
			Categories: []engine.Category{{Name: "kind", Levels: []string{"u", "v"}}, {Name: "site", Levels: []string{"a", "b", "c"}, Covariate: true}},
		}
		fit := Must(Must(engine.New(t.Context(), manyLevels(t, n, 2), NewRand(1).Normal(n, 2), opts))(t).Fit(t.Context(), 0.1))(t)
		var file bytes.Buffer
		Check(t, fit.Write(&file))
		Must(readModel(withInfo(t, file.Bytes())))(t)
		for _, change := range [][]string{
			{`"b","c"`, `"b","c","d"`},
			{`"b","c"`, `"b"`},
			{`"b","c"`, `"b","c","c"`},
			{`"b","c"`, `"b","d"`},
			{`["a","b","c"]`, `[]`},
			{`"u","v"`, `"u","v","w"`},
			{`"u","v"`, `"v"`},
			{`"site"`, `"place"`},
			{`"covariate":true`, `"covariate":false`},
			{`"covariates":3`, `"covariates":2`},
			{`"covariates":3`, `"covariates":0`, `"categories"`, `"other"`},
			{`"has_covariate_names":true`, `"has_covariate_names":false`},
		} {
			if _, err := readModel(withInfo(t, file.Bytes(), change...)); !errors.Is(err, engine.ErrFile) {
				t.Errorf("%q: got %v", change, err)
			}
		}
		fit.Categories[0].Levels = []string{"u", "w"}
		if err := fit.Write(&file); !errors.Is(err, engine.ErrShape) {
			t.Errorf("a model that could not be read back was written: %v", err)
		}
	}
}
