package keyspace

import "math"

// A trigonometry has the functions that a distance needs.
type trigonometry struct{ sin, cos, asin func(float64) float64 }

// Go's functions often differ in the last bit from those of a server's C
// library, which nearly always round correctly. That shows where a distance
// becomes a score, so there the functions are worked out in double length.
var (
	quickTrigonometry = trigonometry{math.Sin, math.Cos, math.Asin}
	exactTrigonometry = trigonometry{
		sin:  func(x float64) float64 { return series(x, 1).high },
		cos:  func(x float64) float64 { return series(x, 0).high },
		asin: exactAsin,
	}
)

// A doubled is a number held as the sum of two, of which high is its rounding.
type doubled struct{ high, low float64 }

func exactSum(a, b float64) doubled {
	sum := a + b
	part := sum - a
	return doubled{sum, (a - (sum - part)) + (b - part)}
}

func (d doubled) plus(e doubled) doubled {
	sum := exactSum(d.high, e.high)
	return exactSum(sum.high, sum.low+d.low+e.low)
}

func (d doubled) times(x float64) doubled {
	product := float64(d.high * x)
	return exactSum(product, math.FMA(d.high, x, -product)+d.low*x)
}

func (d doubled) over(x float64) doubled {
	quotient := d.high / x
	return exactSum(quotient, (math.FMA(-quotient, x, d.high)+d.low)/x)
}

// series sums the Taylor series of the cosine, from power 0, or of the sine,
// from power 1. x must be within about pi of 0.
func series(x, power float64) doubled {
	term := doubled{high: math.Pow(x, power)}
	total := term
	for ; math.Abs(term.high) > 0x1p-90*math.Abs(total.high); power += 2 {
		term = term.times(x).times(x).over(-(power + 1) * (power + 2))
		total = total.plus(term)
	}
	return total
}

// exactAsin improves Go's result by one step of Newton's method.
func exactAsin(x float64) float64 {
	angle := math.Asin(x)
	if x >= 1 || math.IsNaN(x) {
		return math.Pi / 2
	}
	return angle - series(angle, 1).plus(doubled{high: -x}).high/math.Cos(angle)
}
