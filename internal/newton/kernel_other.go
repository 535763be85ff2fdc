//go:build noasm || !(amd64 || arm64)

package newton

func runnableKernels(string) []kernel { return []kernel{plainKernel()} }
