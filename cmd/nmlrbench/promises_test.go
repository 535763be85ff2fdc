package main

import (
	"reflect"
	"testing"

	"github.com/nmlr-go/nmlr/internal/testkit"
)

func TestReleasedFlagsAndKeysRemain(t *testing.T) {
	testkit.CheckCommandRecord(t, "../../api/nmlrbench.txt", newRoot(), map[string]reflect.Type{
		"nmlrbench": reflect.TypeFor[compareResult](), "cv": reflect.TypeFor[cvResult](), "clip": reflect.TypeFor[clipResult](),
		"shapes": reflect.TypeFor[shapesResult](), "classes": reflect.TypeFor[classesResult](),
		"sweep": reflect.TypeFor[sweepResult](), "kernels": reflect.TypeFor[kernelsResult](),
		"simulation": reflect.TypeFor[simulationResult](), "picture": reflect.TypeFor[picturesResult](),
	})
}
