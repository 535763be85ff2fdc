//go:build noasm || !amd64

package newton

func runnableKernels(string) []kernel { return []kernel{plainKernel()} }
