package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
)

// This file turns the bytes of a plain value into a number or a text.

// integer reads four or eight bytes.
func integer(raw []byte) int64 {
	if len(raw) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(raw)))
	}
	return int64(binary.LittleEndian.Uint64(raw))
}

func unsigned(raw []byte) uint64 {
	if len(raw) == 4 {
		return uint64(binary.LittleEndian.Uint32(raw))
	}
	return binary.LittleEndian.Uint64(raw)
}

// number returns the float64 that is nearest to a value.
func (e *element) number(raw []byte) float64 {
	switch {
	case e.meaning == asDecimal:
		return e.decimal(raw)
	case e.meaning == asFloat16:
		return float16(binary.LittleEndian.Uint16(raw))
	case e.meaning == asUnsigned:
		return float64(unsigned(raw))
	case e.physical == typeBoolean:
		return float64(raw[0])
	case e.physical == typeFloat:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(raw)))
	case e.physical == typeDouble:
		return math.Float64frombits(binary.LittleEndian.Uint64(raw))
	}
	return float64(integer(raw))
}

// numbers is number for values of one size that lie end to end, with quick loops for the usual types.
func (e *element) numbers(dst []float64, raw []byte) {
	switch size := e.size(); e.physical {
	case typeDouble:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i : 8*i+8]))
		}
	case typeFloat:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i : 4*i+4])))
		}
	default:
		for i := range dst {
			dst[i] = e.number(raw[size*i:][:size])
		}
	}
}

func float16(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// digits returns a decimal as a whole number. In bytes, it is big-endian two's complement.
func (e *element) digits(raw []byte) *big.Int {
	if e.physical == typeInt32 || e.physical == typeInt64 {
		return big.NewInt(integer(raw))
	}
	digits := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(raw))))
	}
	return digits
}

// decimal rounds once, so that it gives what the same digits in text would.
func (e *element) decimal(raw []byte) float64 {
	const exactBits, exactPowers = 53, 22
	digits := e.digits(raw)
	if digits.BitLen() <= exactBits && e.scale <= exactPowers {
		return float64(digits.Int64()) / math.Pow10(int(e.scale))
	}
	value, _ := e.fraction(digits).Float64()
	return value
}

func (e *element) fraction(digits *big.Int) *big.Rat {
	return new(big.Rat).SetFrac(digits, new(big.Int).Exp(big.NewInt(10), big.NewInt(e.scale), nil))
}

// text spells a value in full, so that it can be an id.
func (e *element) text(raw []byte) string {
	switch {
	case e.meaning == asText:
		return string(raw)
	case e.meaning == asUUID:
		return fmt.Sprintf("%x-%x-%x-%x-%x", raw[:4], raw[4:6], raw[6:8], raw[8:10], raw[10:])
	case e.meaning == asDate || e.meaning == asTimestamp:
		moment := e.moment(raw).UTC()
		if moment.Equal(moment.Truncate(24 * time.Hour)) {
			return moment.Format(time.DateOnly)
		}
		return moment.Format(time.DateTime + ".999999999")
	case e.meaning == asDecimal:
		return e.fraction(e.digits(raw)).FloatString(int(e.scale))
	case e.meaning == asUnsigned:
		return strconv.FormatUint(unsigned(raw), 10)
	case e.physical == typeInt32 || e.physical == typeInt64:
		return strconv.FormatInt(integer(raw), 10)
	}
	return strconv.FormatFloat(e.number(raw), 'f', -1, 64)
}

func (e *element) moment(raw []byte) time.Time {
	const day, julianDayOf1970 = 24 * 60 * 60, 2440588
	switch {
	case e.meaning == asDate:
		return time.Unix(integer(raw)*day, 0)
	case e.physical == typeInt96:
		return time.Unix((integer(raw[8:])-julianDayOf1970)*day, integer(raw[:8]))
	}
	ticks, perSecond := integer(raw), int64(math.Pow10(int(e.scale)))
	return time.Unix(ticks/perSecond, ticks%perSecond*(1e9/perSecond))
}
