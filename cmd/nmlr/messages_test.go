package main

import (
	"encoding/json"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/nmlr-go/nmlr/internal/cli/message"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// messagesOf runs a command line, and returns its status and its messages. Standard error must hold nothing else.
func messagesOf(t *testing.T, line string) (status int, messages []message.Message) {
	t.Helper()
	got := run(t, line+" --messages json")
	for text := range strings.Lines(got.stderr) {
		var m message.Message
		Check(t, json.Unmarshal([]byte(text), &m))
		messages = append(messages, m)
	}
	return got.status, messages
}

func TestMessagesAsJSONSayWhatAndWhere(t *testing.T) {
	x, _ := inFolderWithData(t)
	x.Set(2, 1, math.NaN())
	writeMatrix(t, "hole.npy", x, nil)
	x.Set(2, 1, math.Inf(1))
	writeMatrix(t, "inf.csv", x, strings.Fields("a b c d e f"))
	Check(t, os.WriteFile("w.csv", []byte("1\n-1\n"+strings.Repeat("1\n", 18)), 0o600))
	for line, want := range map[string]message.Message{
		"fit --rank 1 --x hole.npy --y Y.npy":   {Kind: "missing_value", File: "hole.npy", FileFlag: "x", Place: &message.Place{Row: 3, Column: 2}},
		"fit --rank 1 --x X.csv --y inf.csv":    {Kind: "input", File: "inf.csv", FileFlag: "y", Place: &message.Place{Line: 4, Column: 2}},
		"fit --rank 1 --weights w.csv" + data:   {Kind: "input", File: "w.csv", FileFlag: "weights", Place: &message.Place{Line: 2, Column: 1}},
		"fit --rank 1 --x none.csv --y Y.csv":   {Kind: "io", File: "none.csv", FileFlag: "x"},
		"predict --model X.npy --x X.csv":       {Kind: "bad_file", File: "X.npy", FileFlag: "model"},
		"fit --rank 1 --tol 2" + data:           {Kind: "usage", Flag: "tol"},
		"fit --rank one" + data:                 {Kind: "usage", Flag: "rank"},
		"fit --rnak 1" + data:                   {Kind: "usage", Flag: "rnak"},
		"fit --ratio 0.01 --max-iter 1" + data:  {Kind: "not_converged"},
		"cv --folds 21" + data:                  {Kind: "argument"},
		"fit --ratio 0.5 --x X.csv --y ./X.csv": {Kind: "warning", File: "X.csv", FileFlag: "x"},
	} {
		plain := run(t, line)
		status, messages := messagesOf(t, line)
		if len(messages) != 1 || status != plain.status {
			t.Errorf("%s: status %d and %+v, but as text %+v", line, status, messages, plain)
			continue
		}
		got := messages[0]
		if !strings.Contains(plain.stderr, ": "+got.Text+"\n") {
			t.Errorf("%s: the text %q is not that of %q", line, got.Text, plain.stderr)
		}
		if got.Text, got.Clauses = "", nil; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v at %+v, want %+v", line, got, got.Place, want)
		}
	}
}
