package dataset

import (
	"slices"
	"strings"
	"testing"
)

func TestFoldsOfWordsInEveryLayout(t *testing.T) {
	for folds, says := range map[string]string{
		"b\nb\na\nc\na\nc\n":                                 "",
		"b,b,a,c,a,c\n":                                      "",
		"site,id\nb,p\nb,q\na,r\nc,s\na,t\nc,u\n":            "",
		"id,site_id\np,b\nq,b\nr,a\ns,c\nt,a\nu,c\n":         "",
		"site_id\nb\nb\na\nc\na\nc\n":                        "",
		"\"\",\"x\"\n0,b\n1,b\n2,a\n3,c\n4,a\n5,c\n":         "paired by position",
		"id,site\nu,c\np,b\nq,b\nr,a\ns,c\nt,a\n":            "matched by name",
		"p\tb\nq\tb\nr\ta\ns\tc\nt\ta\nu\tc\n":               "",
		"site\nEast 2\nEast 2\nEast 1\nWest\nEast 1\nWest\n": "",
		"chromosome\n2\n2\n1\nX\n1\nX\n":                     "mix numbers and words",
	} {
		got := load(t, Request{X: text("x", "id,a,u\np,1.5,2\nq,2.5,1\nr,0.5,4\ns,3.5,3\nt,1,2\nu,2,0.5\n"), Responses: []string{"u"}, FoldIDs: text("fold-ids", folds)})
		if got.Set == nil || !got.says(says) || !slices.Equal(got.FoldIDs, []int{2, 2, 1, 3, 1, 3}) {
			t.Errorf("%q: %+v: %q", folds, got.Set, got.said)
		}
	}
}

func TestAMisspeltFoldIsNamed(t *testing.T) {
	for last, says := range map[string]string{"east": "", "East": `"East" and "east" are two folds`, "east.": `only one row ("east.")`} {
		folds := strings.Repeat("east\nwest\n", 8) + last + "\n"
		got := load(t, Request{X: text("x", "a,u\n"+strings.Repeat("1.5,2\n2.5,1\n", 8)+"2,3\n"), Responses: []string{"u"}, FoldIDs: text("fold-ids", folds)})
		if got.Set == nil || !got.says(says) {
			t.Errorf("%s: %q, want %q", last, got.said, says)
		}
	}
}
