package newton

import (
	"math"
	"slices"
	"testing"

	"github.com/nmlr-go/nmlr/internal/base/dense"
	. "github.com/nmlr-go/nmlr/internal/testkit"
)

// operands are small whole numbers, and powers of two where they divide, so that every order of summing gives the same bits.
type operands struct {
	strips         [3][]lanes
	factors        [4]lanes
	sums           [2]lanes
	rows           []row
	entries        []entry
	places         []int32
	ridge, centres []float32
	panels         []float32
	block, scales  []float64
	wide           wideLanes
}

const testedRows, testedStride = 3 * panelRows, stripWidth + 3

func newOperands(seed uint64) *operands {
	r, o := NewRand(seed), new(operands)
	whole := func() float32 { return float32(r.IntN(9) - 4) }
	fill := func(line *lanes) {
		for l := range line {
			line[l] = whole()
		}
	}
	for s := range o.strips {
		// The last row is there to show a write past the end.
		o.strips[s] = make([]lanes, testedRows+1)
		for i := range o.strips[s] {
			fill(&o.strips[s][i])
		}
	}
	for _, line := range []*lanes{&o.factors[2], &o.factors[3], &o.sums[0], &o.sums[1]} {
		fill(line)
	}
	for l := range stripWidth {
		// With a ridge of 1 or 5, curvature + shift·ridge is a power of two.
		o.factors[1][l] = float32(int(1)<<r.IntN(3)) / 4
		o.factors[0][l], o.wide[l] = 3*o.factors[1][l], float64(r.IntN(30))
	}
	for i, place := range r.Perm(testedRows) {
		o.rows, o.places = append(o.rows, row{place: int32(place), count: int32(i % 12), root: whole()}), append(o.places, int32(place))
		for range i % 12 {
			o.entries = append(o.entries, entry{bytes: uint32(r.IntN(testedRows)) * lineBytes, value: whole()})
		}
		o.ridge, o.centres, o.scales = append(o.ridge, float32(1+4*r.IntN(2))), append(o.centres, whole()), append(o.scales, float64(whole()))
		for range testedStride {
			o.panels, o.block = append(o.panels, whole()), append(o.block, float64(whole()))
		}
	}
	o.rows, o.entries, o.places = slices.Grow(o.rows, rowsAhead), slices.Grow(o.entries, entriesAhead), slices.Grow(o.places, rowsAhead)
	return o
}

func (o *operands) sameResults(other *operands) bool {
	return slices.EqualFunc(o.strips[:], other.strips[:], slices.Equal) && o.sums == other.sums && o.wide == other.wide && slices.Equal(o.block, other.block)
}

func TestKernelsMatchTheirPlainTwins(t *testing.T) {
	for name, run := range map[string]func(k kernel, o *operands, n int){
		"gather": func(k kernel, o *operands, n int) {
			o.strips[0][o.rows[0].place][1] = float32(math.NaN())
			k.gather(o.strips[0], o.rows[:n], o.entries, o.strips[1], &o.factors[2], &o.factors[3], nil, &o.sums[0])
		},
		"gather and keep": func(k kernel, o *operands, n int) {
			k.gather(o.strips[0], o.rows[:n], o.entries, o.strips[1], &o.factors[2], &o.factors[3], &o.sums[1], &o.sums[0])
		},
		"scatter": func(k kernel, o *operands, n int) {
			k.scatter(o.strips[0], o.rows[:n], o.entries, o.strips[1], &o.factors[2])
		},
		"settle": func(k kernel, o *operands, n int) {
			k.settle(o.strips[0][:n], o.strips[1][:n], o.ridge[:n], &o.factors[0], &o.factors[1], &o.factors[2], &o.sums[0])
		},
		"turn": func(k kernel, o *operands, n int) {
			k.turn(o.strips[0][:n], o.strips[1][:n], o.strips[2][:n], o.ridge[:n], o.centres[:n],
				&o.factors[0], &o.factors[1], &o.factors[2], &o.factors[3], &o.sums[0], &o.sums[1])
		},
		"moments": func(k kernel, o *operands, n int) { k.moments(o.strips[0][:n], o.centres[:n], &o.sums[0], &o.sums[1]) },
		"addAlong": func(k kernel, o *operands, n int) {
			k.addAlong(o.strips[0][:n], o.strips[1][:inWholePanels(n)], o.panels)
		},
		"removeAlong": func(k kernel, o *operands, n int) {
			k.removeAlong(o.strips[0][:inWholePanels(n)], o.strips[1][:n], o.panels)
		},
		"largest": func(k kernel, o *operands, n int) { k.largest(o.block, testedStride, o.scales[:n], &o.wide) },
		"narrow": func(k kernel, o *operands, n int) {
			k.narrow(o.strips[0], o.places[:n], o.block, testedStride, o.scales[:n], &o.wide)
		},
		"widen": func(k kernel, o *operands, n int) {
			k.widen(o.block, testedStride, o.strips[0], o.places[:n], o.scales[:n])
		},
	} {
		for n := 1; n <= testedRows; n++ {
			want := newOperands(uint64(n))
			if run(plainKernel(), want, n); want.sameResults(newOperands(uint64(n))) && n == testedRows {
				t.Errorf("%s changes nothing", name)
			}
			for i, k := range runnableKernels(dense.Vector.Kernel()) {
				got := newOperands(uint64(n))
				if run(k, got, n); !got.sameResults(want) {
					t.Errorf("%s of kernel %d differs on %d rows", name, i, n)
				}
			}
		}
	}
}

func TestKernelsLeaveSubnormalsToOtherCode(t *testing.T) {
	for i, k := range runnableKernels(dense.Vector.Kernel()) {
		o := newOperands(1)
		o.scales[0] = 0x1p-1022
		k.moments(o.strips[0][:testedRows], o.centres, &o.sums[0], &o.sums[1])
		if math.Float64bits(o.scales[0]/3) == 0 {
			t.Errorf("kernel %d left the processor flushing to 0", i)
		}
	}
}
