package keyspace

import (
	"encoding/binary"
	"math"
)

// pfCount is logged because it caches the count of a single key.
func pfCount(c *call) {
	if len(c.Args) > 2 {
		return
	}
	var all registers
	s := c.sketch(c.Args[1])
	if s == nil || (*s)[sketchHead-1] < 0x80 || !c.require(s.mergeInto(&all)) {
		return
	}
	var counts histogram
	for _, value := range all {
		counts[value]++
	}
	estimate := counts.estimate
	if host := c.keyspace.Host; host.surelyBefore(400) {
		estimate = counts.estimateOfRedis2
	} else if host.surelyBefore(500) {
		estimate = counts.estimateOfRedis4
	}
	binary.LittleEndian.PutUint64((*s)[sketchHead-8:], uint64(min(estimate(), math.MaxInt64/2)))
}

// A histogram counts the registers of each value.
type histogram [64]float64

// estimate is Otmar Ertl's estimator, which servers use from Redis 5 on.
func (h *histogram) estimate() float64 {
	const m, q, alpha = registerCount, 64 - indexBits, 0.5 / math.Ln2
	z := m * tau(1-h[q+1]/m)
	for value := q; value >= 1; value-- {
		z = (z + h[value]) / 2
	}
	return math.Round(alpha * m * m / (z + m*sigma(h[0]/m)))
}

func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	for y, z := 1.0, x; ; y += y {
		x *= x
		if z+x*y == z {
			return z
		}
		z += x * y
	}
}

func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	for y, z := 0.5, 1-x; ; y /= 2 {
		x = math.Sqrt(x)
		next := z - (1-x)*(1-x)*y
		if next == z {
			return z / 3
		}
		z = next
	}
}

const classicAlpha = 0.7213 / (1 + 1.079/registerCount)

func (h *histogram) harmonicSum() (total float64) {
	for value, count := range h {
		total += math.Ldexp(count, -value)
	}
	return total
}

// estimateOfRedis4 is LogLog-Beta.
func (h *histogram) estimateOfRedis4() float64 {
	beta, logarithm := -0.370393911*h[0], math.Log(h[0]+1)
	for i, factor := range []float64{0.070471823, 0.17393686, 0.16339839, -0.09237745, 0.03738027, -0.005384159, 0.00042419} {
		beta += factor * math.Pow(logarithm, float64(i+1))
	}
	return math.Round(classicAlpha * registerCount * (registerCount - h[0]) / (h.harmonicSum() + beta))
}

// estimateOfRedis2 counts the empty registers while there are many, and then
// corrects the bias of the classic estimator.
func (h *histogram) estimateOfRedis2() float64 {
	const m = registerCount
	switch e := classicAlpha * m * m / h.harmonicSum(); {
	case e < 2.5*m && h[0] > 0:
		return m * math.Log(m/h[0])
	case e < 72000:
		return e - e*((((5.9119e-18*e-1.4253e-12)*e+1.2940e-7)*e-5.2921e-3)*e+83.3216)/100
	default:
		return e
	}
}
