package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func runJSON[T cli.Result](t *testing.T, line string) T {
	t.Helper()
	var stdout, stderr bytes.Buffer
	root := newRoot()
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	if status := cli.Run(t.Context(), root, strings.Fields(line+" --json")); status != cli.StatusDone {
		t.Fatalf("%s: status %d: %s", line, status, &stderr)
	}
	var result T
	Check(t, json.Unmarshal(stdout.Bytes(), &result))
	var page cli.Page
	if result.Describe(&page); !strings.Contains(page.String(), "kernel") {
		t.Errorf("%s: the table does not name the kernel:\n%s", line, &page)
	}
	return result
}

func TestEveryMethodReachesTheTolerance(t *testing.T) {
	methods := runJSON[compareResult](t, "--n 12 --p 30 --q 8 --rank 2 --baselines admm,fista").Problems[0].Methods
	if len(methods) != 3 {
		t.Fatalf("got %+v", methods)
	}
	for _, m := range methods {
		if !m.Converged || m.Gap > 1e-6 {
			t.Errorf("%+v", m)
		}
		Near(t, m.Method, m.Objective, methods[0].Objective, 1e-6)
	}
}
