// Licences prints the licences of all that a static build of some commands links in, for a release to carry:
//
//	go run ./internal/licences darwin/arm64 ./cmd/nmlr
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strings"
)

// linkedPackage is what `go list -json` says of a package. Those of the standard library have no Module.
type linkedPackage struct {
	ImportPath, Dir, Root string
	Module                *module
}

type module struct {
	Path, Version, Dir string
	Main               bool
}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Fatal("usage: licences GOOS/GOARCH PACKAGE...")
	}
	packages, err := listLinked(os.Args[1], os.Args[2:])
	if err != nil {
		log.Fatal(err)
	}
	text, err := notices(packages)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := os.Stdout.Write(text); err != nil {
		log.Fatal(err)
	}
}

func listLinked(target string, commands []string) ([]linkedPackage, error) {
	system, architecture, _ := strings.Cut(target, "/")
	list := exec.Command("go", append([]string{"list", "-deps", "-json=ImportPath,Dir,Root,Module"}, commands...)...)
	list.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
	list.Stderr = os.Stderr
	listed, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("listing the packages for %s: %w", target, err)
	}
	var packages []linkedPackage
	for decoder := json.NewDecoder(bytes.NewReader(listed)); decoder.More(); {
		var p linkedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		packages = append(packages, p)
	}
	return packages, nil
}
