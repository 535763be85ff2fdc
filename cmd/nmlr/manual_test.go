package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/nmlr-go/nmlr/internal/testkit"
)

func checkout() fs.FS { return os.DirFS("../..") }

// prose returns a page without its fenced code.
func prose(page string) (string, error) {
	text, err := fs.ReadFile(checkout(), page)
	return regexp.MustCompile("(?ms)^```.*?^```").ReplaceAllString(string(text), ""), err
}

// submatches returns the text of each group that took part in any match.
func submatches(pattern, text string) []string {
	var groups []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, slices.DeleteFunc(match[1:], func(group string) bool { return group == "" })...)
	}
	return groups
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(text string) []string {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	names := submatches(`(?m)^#+ (.+)`, text)
	for i, heading := range names {
		names[i] = strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	}
	return names
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	checked := 0
	for _, page := range append(Must(fs.Glob(checkout(), "docs/*.md"))(t), "README.md") {
		for _, link := range submatches(`\]\(([^)\s]+)\)|src="([^"]+)"`, Must(prose(page))(t)) {
			if strings.Contains(link, "://") {
				continue
			}
			checked++
			file, anchor, _ := strings.Cut(link, "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(checkout(), target); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, link)
			} else if anchor != "" && !slices.Contains(anchors(Must(prose(target))(t)), anchor) {
				t.Errorf("%s links to %s, which has no such heading", page, link)
			}
		}
	}
	if checked == 0 {
		t.Error("found no link")
	}
}

// A comment cites a page by its path, after any sections in quotes. A section is a heading, a term in bold, or a table's row.
func TestWhatCommentsCiteExists(t *testing.T) {
	continuation := regexp.MustCompile(`\n\s*(//|#)\s*`)
	citation := regexp.MustCompile(`((?:"[^"]+"(?:,| and| in) )*)(docs/[a-z-]+\.md)`)
	checked := 0
	for _, file := range sourceFiles(t) {
		source := string(Must(fs.ReadFile(checkout(), file))(t))
		if !strings.Contains(source, "docs/") {
			continue
		}
		for _, cited := range citation.FindAllStringSubmatch(continuation.ReplaceAllString(source, " "), -1) {
			text, err := prose(cited[2])
			if err != nil {
				t.Errorf("%s cites %s, which does not exist", file, cited[2])
				continue
			}
			sections := submatches(`(?m)^#+ (.+)|\*\*(.+?)\.?\*\*|^\| (.+?) \|`, strings.ReplaceAll(text, "`", ""))
			for _, section := range submatches(`"([^"]+)"`, cited[1]) {
				checked++
				if !slices.Contains(sections, section) {
					t.Errorf("%s cites %q, which is not in %s", file, section, cited[2])
				}
			}
		}
	}
	if checked == 0 {
		t.Error("found no citation")
	}
}

// sourceFiles lists the Go, Python and R files, less hidden folders and virtual environments.
func sourceFiles(t *testing.T) []string {
	var files []string
	err := fs.WalkDir(checkout(), ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && file != "." && (entry.Name()[0] == '.' || entry.Name() == "site-packages"):
			return fs.SkipDir
		case slices.Contains([]string{".go", ".py", ".R"}, path.Ext(file)):
			files = append(files, file)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
