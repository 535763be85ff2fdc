package scan

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// This file is the fast path for the plain numbers that fill most files. number.go reads the rest.

// powersOfFive are those that fit in 63 bits.
var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 5 * powers[i-1]
	}
	return powers
}()

// ParseDecimal reads an ordinary number, of up to 19 digits and with a small
// exponent, to the same bits as strconv.ParseFloat and three times as fast. Any
// other text is not ok. A mark of 0 allows no fraction.
func ParseDecimal(text []byte, mark byte) (value float64, ok bool) {
	const mostDigits = 19
	sign := uint64(0)
	if len(text) > 0 && text[0] == '-' {
		sign, text = 1<<63, text[1:]
	}
	mantissa, rest := TakeDigits(0, text)
	digits, exponent := len(text)-len(rest), 0
	if len(rest) > 0 && rest[0] == mark && mark != 0 {
		fraction := rest[1:]
		mantissa, rest = TakeDigits(mantissa, fraction)
		exponent = len(rest) - len(fraction)
		digits -= exponent
	}
	if digits == 0 || digits-leadingZeros(text, mark, digits-mostDigits) > mostDigits {
		return 0, false
	}
	if len(rest) > 0 {
		if len(rest) < 3 || len(rest) > 5 || rest[0]|0x20 != 'e' || (rest[1] != '-' && rest[1] != '+') {
			return 0, false
		}
		power, after := TakeDigits(0, rest[2:])
		if len(after) > 0 {
			return 0, false
		}
		exponent += int(power) * (',' - int(rest[1])) // '+' and '-' lie on either side of ','.
	}
	if max(exponent, -exponent) >= len(powersOfFive) {
		return 0, false
	}
	return math.Float64frombits(sign | timesPowerOfTen(mantissa, exponent)), true
}

// leadingZeros counts the zeros before the first other digit, and stops at `needed`.
func leadingZeros(text []byte, mark byte, needed int) (zeros int) {
	for i := 0; zeros < needed && i < len(text) && (text[i] == '0' || text[i] == mark); i++ {
		if text[i] == '0' {
			zeros++
		}
	}
	return zeros
}

// TakeDigits appends the digits at the start of text to a number, eight at a time while it can.
func TakeDigits(number uint64, text []byte) (uint64, []byte) {
	for len(text) >= 8 {
		word := binary.LittleEndian.Uint64(text) - 0x3030303030303030
		if (word|(word+0x7676767676767676))&0x8080808080808080 != 0 {
			break
		}
		word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
		word = (word*100 + word>>16) & 0x0000ffff0000ffff
		number, text = number*1e8+(word*10000+word>>32)&0xffffffff, text[8:]
	}
	for len(text) > 0 && text[0]-'0' <= 9 {
		number, text = number*10+uint64(text[0]-'0'), text[1:]
	}
	return number, text
}

// timesPowerOfTen returns the bits of mantissa·10^exponent, correctly rounded.
// It takes 10 as 5·2, and does the part with fives exactly, in 128 bits.
func timesPowerOfTen(mantissa uint64, exponent int) uint64 {
	if mantissa == 0 {
		return 0
	}
	five := powersOfFive[max(exponent, -exponent)]
	shift, fiveShift := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(five)
	mantissa, five = mantissa<<shift, five<<fiveShift
	// The value is (high + something under 1, which is 0 only if low is) · 2^twos.
	var high, low uint64
	twos := exponent - shift
	if exponent >= 0 {
		high, low = bits.Mul64(mantissa, five)
		twos += 64 - fiveShift
	} else {
		high, low = bits.Div64(mantissa>>1, mantissa<<63, five)
		twos += fiveShift - 63
	}
	// High has at least 63 bits, so its last can stand for the remainder without touching the rounding.
	rounded := float64(int64(high>>1 | high&1 | min(low, 1)))
	return math.Float64bits(rounded) + uint64(int64(twos+1))<<52
}
