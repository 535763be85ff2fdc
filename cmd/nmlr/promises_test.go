package main

import (
	"reflect"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli/message"
	"github.com/nmlr-go/nmlr/internal/testkit"
)

func TestReleasedFlagsAndKeysRemain(t *testing.T) {
	testkit.CheckCommandRecord(t, "../../api/nmlr.txt", newRoot(), map[string]reflect.Type{
		"fit": reflect.TypeFor[fitResult](), "rules": reflect.TypeFor[rulesResult](), "path": reflect.TypeFor[pathResult](),
		"cv": reflect.TypeFor[cvResult](), "predict": reflect.TypeFor[predictResult](), "cv(rrr)": reflect.TypeFor[reducedRankCVResult](), "version": reflect.TypeFor[versionResult](),
		"fit(classes)": reflect.TypeFor[classFitResult](), "path(classes)": reflect.TypeFor[classPathResult](),
		"cv(classes)": reflect.TypeFor[classCVResult](), "score(classes)": reflect.TypeFor[classScoreResult](),
		"test":       reflect.TypeFor[testResult](),
		"components": reflect.TypeFor[componentsResult](),
		"score":      reflect.TypeFor[scoreResult](),
		"message":    reflect.TypeFor[message.Message](),
	})
}
