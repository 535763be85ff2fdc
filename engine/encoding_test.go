package engine_test

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"errors"
	"testing"

	"github.com/nmlr-go/nmlr/engine"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// pipelineState is how a program might hold nmlr's values among its own.
type pipelineState struct {
	Pointer *engine.Model
	Value   engine.Model
	Rows    *engine.RowSummary
	Columns *engine.ColumnSummary
}

func TestModelsAndSummariesSurviveJSONAndGob(t *testing.T) {
	rng := NewRand(3)
	x, z := rng.Normal(20, 6), rng.Normal(20, 2)
	y := rng.Response(x, 4, 2, 0.1)
	fit := Must(newProblem(t, x, y, engine.Options{Covariates: z}).FitRank(t.Context(), 2))(t)
	sent := pipelineState{fit.Model, *fit.Model, new(engine.RowSummary), engine.NewColumnSummary(20, engine.Options{})}
	Check(t, sent.Rows.Add(t.Context(), x, y, nil))
	Check(t, sent.Columns.Add(t.Context(), x))

	var byJSON, byGob pipelineState
	var stream bytes.Buffer
	Check(t, json.Unmarshal(Must(json.Marshal(sent))(t), &byJSON))
	Check(t, gob.NewEncoder(&stream).Encode(sent))
	Check(t, gob.NewDecoder(&stream).Decode(&byGob))
	want, lambdaMax := Must(fit.PredictWith(x, z))(t), newProblem(t, x, y, engine.Options{}).LambdaMax()
	for name, got := range map[string]pipelineState{"JSON": byJSON, "gob": byGob} {
		NearMatrix(t, name+": predictions", Must(got.Pointer.PredictWith(x, z))(t), want, 0)
		NearMatrix(t, name+": predictions of a value", Must(got.Value.PredictWith(x, z))(t), want, 0)
		Near(t, name+": λmax by rows", Must(got.Rows.Problem(t.Context(), engine.Options{}))(t).LambdaMax(), lambdaMax, 1e-10)
		Near(t, name+": λmax by columns", Must(got.Columns.Problem(t.Context(), y, engine.Options{}))(t).LambdaMax(), lambdaMax, 1e-10)
	}

	var logged struct{ Lambda float64 }
	text := Must(json.Marshal(fit))(t)
	Check(t, json.Unmarshal(text, &logged))
	Near(t, "the λ that a log would show", logged.Lambda, fit.Lambda, 0)
	if err := json.Unmarshal([]byte(`{"Rank": 2}`), new(engine.Model)); !errors.Is(err, engine.ErrFile) {
		t.Errorf("a model with no factors gave %v", err)
	}
	if err := json.Unmarshal(text, new(engine.Fit)); !errors.Is(err, engine.ErrArgument) {
		t.Errorf("a Fit, which needs its problem, gave %v", err)
	}
}
