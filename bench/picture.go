package bench

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nmlr-go/nmlr/linalg"
)

// Picture is the paper's recovery experiment: B is a picture, with white 1 and
// black 0, X is standard normal, and Y = XB + noise of standard deviation 0.01.
// Fit it with no intercept.
type Picture struct{ X, Y, B *mat.Dense }

// NewPicture simulates n samples, or as many as the picture has rows if n ≤ 0.
// A nil picture stands for a built-in shape.
func NewPicture(picture image.Image, n int, seed uint64) Picture {
	if picture == nil {
		picture = flower(256)
	}
	bounds := picture.Bounds()
	b := linalg.NewMatrix(bounds.Dy(), bounds.Dx())
	for i := range b.Rows {
		for j := range b.Cols {
			grey, _, _, _ := color.Gray16Model.Convert(picture.At(bounds.Min.X+j, bounds.Min.Y+i)).RGBA()
			b.Row(i)[j] = float64(grey) / math.MaxUint16
		}
	}
	if n <= 0 {
		n = b.Rows
	}
	rng := newGenerator(seed)
	x, y := rng.normal(n, b.Rows), linalg.NewMatrix(n, b.Cols)
	goBackend.Mul(y, 1, x, linalg.NoTrans, b, linalg.NoTrans, 0)
	rng.addNoise(y, 0.01)
	return Picture{dense(x), dense(y), dense(b)}
}

func flower(size int) image.Image {
	picture := image.NewGray(image.Rect(0, 0, size, size))
	for i := range size {
		for j := range size {
			x, y := 2*float64(j)/float64(size)-1, 2*float64(i)/float64(size)-1
			if radius := math.Hypot(x, y); radius > 0.15 && radius < 0.65+0.25*math.Cos(5*math.Atan2(x, -y)) {
				picture.SetGray(j, i, color.Gray{Y: 255})
			}
		}
	}
	return picture
}

// MSE returns ‖B − estimate‖²_F / pq.
func (p Picture) MSE(estimate mat.Matrix) float64 {
	var difference mat.Dense
	difference.Sub(p.B, estimate)
	rows, cols := difference.Dims()
	return view(&difference).SumSquares() / float64(rows*cols)
}

// SideBySide draws B on the left and its estimate on the right.
func (p Picture) SideBySide(estimate mat.Matrix) image.Image {
	const gutter = 8
	rows, cols := p.B.Dims()
	picture := image.NewGray(image.Rect(0, 0, 2*cols+gutter, rows))
	for i := range picture.Pix {
		picture.Pix[i] = 128
	}
	for side, m := range []mat.Matrix{p.B, estimate} {
		for i := range rows {
			for j := range cols {
				picture.SetGray(side*(cols+gutter)+j, i, color.Gray{Y: uint8(math.Round(255 * min(max(m.At(i, j), 0), 1)))})
			}
		}
	}
	return picture
}
