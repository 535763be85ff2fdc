package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const preamble = `nmlr's own licence is in LICENSE. Its commands also contain the software and fonts below, unchanged.
Each heading names a Go module, which is also the address of its source, and one of its files.
`

// The FreeType License asks for this credit.
const freeTypeCredit = `
This software is based in part on the work of the FreeType Team (https://freetype.org).
Freetype-Go offers two licences, and is used under the FreeType License, not the GPL.
`

// notices joins the licences that cover the packages. It fails if one that is not ours has none.
func notices(packages []linkedPackage) ([]byte, error) {
	text := []byte(preamble)
	if slices.ContainsFunc(packages, func(p linkedPackage) bool { return p.ImportPath == "github.com/golang/freetype/raster" }) {
		text = append(text, freeTypeCredit...)
	}
	pathByHeading := map[string]string{}
	add := func(owner, root string, paths []string) {
		for _, path := range paths {
			pathByHeading[owner+": "+filepath.ToSlash(path[len(root)+1:])] = path
		}
	}
	root, paths := goLicences(packages)
	if len(paths) == 0 {
		return nil, errors.New("found no licence for Go itself")
	}
	add("Go and its standard library", root, paths)
	for _, p := range packages {
		if p.Module == nil || p.Module.Main {
			continue
		}
		paths := packageLicences(p)
		if len(paths) == 0 {
			return nil, fmt.Errorf("found no licence for %s, in %s", p.ImportPath, p.Module.Dir)
		}
		add(p.Module.Path+" "+p.Module.Version, p.Module.Dir, paths)
	}
	for _, heading := range slices.Sorted(maps.Keys(pathByHeading)) {
		licence, err := os.ReadFile(pathByHeading[heading])
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "\n\n======== %s ========\n\n%s", heading, licence)
	}
	return text, nil
}

// goLicences finds Go's own files. A distribution may move them out of Go's tree; golang.org/x/sys has the same text.
func goLicences(packages []linkedPackage) (root string, paths []string) {
	for _, p := range packages {
		switch {
		case p.Module == nil:
			root = p.Root
		case p.Module.Path == "golang.org/x/sys":
			root = p.Module.Dir
		default:
			continue
		}
		if paths = licencesIn(root); len(paths) > 0 {
			break
		}
	}
	return root, paths
}

// packageLicences looks from the package's folder up to its module's, since borrowed code keeps a licence beside it.
func packageLicences(p linkedPackage) []string {
	var paths []string
	for dir := p.Dir; strings.HasPrefix(dir, p.Module.Dir); dir = filepath.Dir(dir) {
		paths = append(paths, licencesIn(dir)...)
	}
	// The Go fonts are compiled in as source, and their licence is in a file that is not named as one.
	if strings.HasPrefix(p.ImportPath, "golang.org/x/image/font/gofont/") {
		paths = append(paths, filepath.Join(p.Module.Dir, "font", "gofont", "ttfs", "README"))
	}
	return paths
}

var licenceName = regexp.MustCompile(`(?i)licen[cs]e|^(copying|copyright|notice|patents)`)

// licencesIn returns the folder's files that are named as licences, and the files of its folders that are.
func licencesIn(dir string) []string {
	var paths []string
	entries, _ := os.ReadDir(dir) // A folder that cannot be read has none, which the caller reports.
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !licenceName.MatchString(entry.Name()) || filepath.Ext(path) == ".go" {
			continue
		}
		if !entry.IsDir() {
			paths = append(paths, path)
			continue
		}
		inner, _ := os.ReadDir(path)
		for _, file := range inner {
			paths = append(paths, filepath.Join(path, file.Name()))
		}
	}
	return paths
}
