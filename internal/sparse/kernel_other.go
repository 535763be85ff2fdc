//go:build (!amd64 && !arm64) || noasm

package sparse

func kernelNamed(string) kernel { return plainKernel }
