package table

import (
	"math"
	"slices"

	"github.com/nmlr-go/nmlr/internal/files/table/scan"
)

// This file has the questions that the guesses ask of a row or a column of cells.

// every reports whether all the items pass a test, as they do if there are none.
func every[T scan.Cell | float64](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}

// quotedApart reports whether some cells all have quotes and some others have none, as R writes names and numbers.
func quotedApart(names, numbers []scan.Cell) bool {
	isQuoted := func(c scan.Cell) bool { return c.Quoted }
	return len(names) > 0 && every(names, isQuoted) && !slices.ContainsFunc(numbers, isQuoted)
}

// numbersIn returns the values of those cells that are numbers.
func numbersIn(cells []scan.Cell) (numbers []float64) {
	for _, c := range cells {
		if value, _, what := scan.ParseCell(c.Text, scan.UnknownMark); what == scan.NumberCell {
			numbers = append(numbers, value)
		}
	}
	return numbers
}

func allWhole(numbers []float64) bool {
	return every(numbers, func(x float64) bool { return x == math.Trunc(x) })
}

func distinctWholeNumbers(cells []scan.Cell) bool {
	numbers := numbersIn(cells)
	return allWhole(numbers) && scan.CountDistinct(numbers) == len(cells)
}

// monotone reports whether the numbers strictly rise or strictly fall.
func monotone(numbers []float64) bool {
	for i := 1; i < len(numbers); i++ {
		turns := (numbers[i] > numbers[i-1]) != (numbers[1] > numbers[0])
		if turns || numbers[i] == numbers[i-1] {
			return false
		}
	}
	return true
}

// countsUp reports whether the numbers are 0, 1, 2, … or 1, 2, 3, ….
func countsUp(numbers []float64) bool {
	for i, x := range numbers {
		if x != numbers[0]+float64(i) {
			return false
		}
	}
	return len(numbers) > 0 && (numbers[0] == 0 || numbers[0] == 1)
}
