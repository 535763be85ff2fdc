//go:build openblas && !nopkgconfig

package linalg

// With the tag nopkgconfig, CGO_LDFLAGS names the libraries instead.

// #cgo pkg-config: openblas lapacke
import "C"
