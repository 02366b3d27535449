package keyspace

import (
	"math"
	"slices"
)

// A point is a place in degrees.
type point struct{ longitude, latitude float64 }

const (
	mostLongitude, mostLatitude = 180, 85.05112878
	earthRadius                 = 6372797.560856
	radiansInDegree             = math.Pi / 180
	// finestStep is how many bits of a score each coordinate has.
	finestStep = 26
)

func (p point) isValid() bool {
	return math.Abs(p.longitude) <= mostLongitude && math.Abs(p.latitude) <= mostLatitude
}

// A cell is a square of a grid that has 1<<step columns and rows.
type cell struct {
	column, row uint32
	step        int
}

func (p point) cell(step int) cell {
	place := func(degrees, most float64) uint32 { return uint32(math.Ldexp((degrees+most)/(2*most), step)) }
	return cell{place(p.longitude, mostLongitude), place(p.latitude, mostLatitude), step}
}

// bits interleaves the row, in the lowest bit, with the column.
func (c cell) bits() (n uint64) {
	for i := range 32 {
		n |= uint64(c.row>>i&1)<<(2*i) | uint64(c.column>>i&1)<<(2*i+1)
	}
	return n
}

// scores returns the range of the scores within the cell, without its end.
func (c cell) scores() (low, high float64) {
	shift := 2 * (finestStep - c.step)
	return float64(c.bits() << shift), float64((c.bits() + 1) << shift)
}

// corners returns the south-west and north-east corners.
func (c cell) corners() (low, high point) {
	edge := func(place uint32, most float64) float64 {
		return float64(math.Ldexp(float64(place), -c.step)*(2*most)) - most
	}
	return point{edge(c.column, mostLongitude), edge(c.row, mostLatitude)}, point{edge(c.column+1, mostLongitude), edge(c.row+1, mostLatitude)}
}

func (c cell) moved(east, north int) cell {
	mask := uint32(1)<<c.step - 1
	return cell{(c.column + uint32(east)) & mask, (c.row + uint32(north)) & mask, c.step}
}

// pointOf returns the middle of the cell that a score stands for.
func pointOf(score float64) point {
	n, c := uint64(min(max(score, 0), math.MaxInt64/2)), cell{step: finestStep}
	for i := range 32 {
		c.row, c.column = c.row|uint32(n>>(2*i)&1)<<i, c.column|uint32(n>>(2*i+1)&1)<<i
	}
	low, high := c.corners()
	return point{min((low.longitude+high.longitude)/2, mostLongitude), min((low.latitude+high.latitude)/2, mostLatitude)}
}

// distance returns the metres between two points by the haversine formula. The
// conversions keep each product from being fused with a sum.
func distance(a, b point, t trigonometry) float64 {
	latitudeA, latitudeB := float64(a.latitude*radiansInDegree), float64(b.latitude*radiansInDegree)
	v := t.sin((float64(b.longitude*radiansInDegree) - float64(a.longitude*radiansInDegree)) / 2)
	if v == 0 {
		return earthRadius * math.Abs(latitudeB-latitudeA)
	}
	u := t.sin((latitudeB - latitudeA) / 2)
	return 2 * earthRadius * t.asin(math.Sqrt(float64(u*u)+float64(t.cos(latitudeA)*t.cos(latitudeB)*v*v)))
}

// A shape is a circle or a box, whose sizes are in units of some metres.
type shape struct {
	centre        point
	isBox         bool
	width, height float64
	unit          float64
}

func (s shape) holds(p point) (metres float64, inside bool) {
	metres = distance(s.centre, p, quickTrigonometry)
	if !s.isBox {
		return metres, metres <= s.width/2*s.unit
	}
	corner := point{s.centre.longitude, p.latitude}
	return metres, distance(corner, s.centre, quickTrigonometry) <= s.height*s.unit/2 && distance(p, corner, quickTrigonometry) <= s.width*s.unit/2
}

// bounds returns the corners of a box in degrees around the shape.
func (s shape) bounds() (low, high point) {
	north := s.unit * s.height / 2 / earthRadius / radiansInDegree
	widest := math.Abs(s.centre.latitude) + north
	east := s.unit * s.width / 2 / earthRadius / math.Cos(widest*radiansInDegree) / radiansInDegree
	return point{s.centre.longitude - east, s.centre.latitude - north}, point{s.centre.longitude + east, s.centre.latitude + north}
}

// step returns how fine a grid has cells of about the shape's size.
func (s shape) step() int {
	const halfEquator = 20037726.37
	radius := s.width / 2 * s.unit
	if s.isBox {
		radius = math.Hypot(s.width/2, s.height/2) * s.unit
	}
	if radius == 0 {
		return finestStep
	}
	step := -1
	for ; radius < halfEquator; radius *= 2 {
		step++
	}
	for _, latitude := range []float64{66, 80} {
		if math.Abs(s.centre.latitude) > latitude {
			step--
		}
	}
	return min(max(step, 1), finestStep)
}

// cells returns the cells that a server searches, in its order, which decides
// what COUNT with ANY finds.
func (s shape) cells() (cells []cell) {
	low, high := s.bounds()
	middle := s.centre.cell(s.step())
	southWest, _ := middle.moved(-1, -1).corners()
	_, northEast := middle.moved(1, 1).corners()
	if middle.step > 1 && (northEast.latitude < high.latitude || southWest.latitude > low.latitude || northEast.longitude < high.longitude || southWest.longitude > low.longitude) {
		middle = s.centre.cell(middle.step - 1)
	}
	southWest, northEast = middle.corners()
	cells = append(cells, middle)
	for _, move := range [][2]int{{0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}} {
		east, north := move[0], move[1]
		useless := north < 0 && southWest.latitude < low.latitude || north > 0 && northEast.latitude > high.latitude ||
			east < 0 && southWest.longitude < low.longitude || east > 0 && northEast.longitude > high.longitude
		if next := middle.moved(east, north); (!useless || middle.step < 2) && !slices.Contains(cells, next) {
			cells = append(cells, next)
		}
	}
	return cells
}
