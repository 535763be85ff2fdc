package bench_test

import (
	"fmt"
	"log"

	"github.com/nmlr-go/nmlr/bench"
)

func ExampleSpec_Generate() {
	x, y, err := bench.Spec{N: 50, P: 400, Q: 30, Rank: 3, Noise: 0.5, Seed: 1}.Generate()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(x.Dims())
	fmt.Println(y.Dims())
	// Output:
	// 50 400
	// 50 30
}
