package keyspace

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

func (c *call) point(i int) point {
	p := point{c.float(i), c.float(i + 1)}
	c.require(p.isValid())
	return p
}

// geoAdd is logged as the ZADD that it amounts to, but for what tools write.
func geoAdd(c *call) {
	o, first := c.addOptions()
	c.require((len(c.Args)-first)%3 == 0)
	for i := first; i < len(c.Args); i += 3 {
		c.point(i)
	}
	if z := valueOf[*zset](c.made(c.Args[1], format.TypeZSet)); z != nil {
		for i := first; i < len(c.Args); i += 3 {
			c.addScored(z, c.Args[i+2], float64(c.point(i).cell(finestStep).bits()), o)
		}
	}
}

// A geoSearch is a command that stores the members within a shape.
type geoSearch struct {
	*call
	source *zset
	shape  shape
	store  []byte

	storesDistance, descending bool
	// most is 0 for all. With any, they are the first found and not the nearest.
	most int64
	any  bool
}

func geoRadius(c *call) {
	s := geoSearch{call: c, source: c.zset(c.Args[1])}
	s.shape.centre = c.point(2)
	s.readRadius(4)
	s.run(6)
}

func geoRadiusByMember(c *call) {
	s := geoSearch{call: c, source: c.zset(c.Args[1])}
	s.readMember(2)
	s.readRadius(3)
	s.run(5)
}

func geoSearchStore(c *call) {
	s := geoSearch{call: c, source: c.zset(c.Args[2]), store: c.Args[1]}
	s.run(3)
}

func (s *geoSearch) readMember(i int) {
	if s.source != nil {
		score, found := s.source.scoreOf(string(s.arg(i)))
		s.require(found)
		s.shape.centre = pointOf(score)
	}
}

var metresIn = map[string]float64{"m": 1, "km": 1000, "ft": 0.3048, "mi": 1609.34}

func (s *geoSearch) readUnit(i int) {
	s.shape.unit = metresIn[string(bytes.ToLower(s.arg(i)))]
	s.require(s.shape.unit > 0 && s.shape.width >= 0 && s.shape.height >= 0)
}

func (s *geoSearch) readRadius(i int) {
	s.shape.width = 2 * s.float(i)
	s.shape.height = s.shape.width
	s.readUnit(i + 1)
}

// readOption returns how many arguments the option at i has.
func (s *geoSearch) readOption(i int) int {
	isSearch := s.Spec.keys == twoKeys
	switch {
	case s.has(i, "ASC"), s.has(i, "DESC"):
		s.descending = s.has(i, "DESC")
	case s.has(i, "ANY"):
		s.any = true
	case s.has(i, "COUNT"):
		s.most = s.count(i + 1)
		s.require(s.most > 0)
		return 2
	case isSearch && s.has(i, "STOREDIST"):
		s.storesDistance = true
	case !isSearch && (s.has(i, "STORE") || s.has(i, "STOREDIST")):
		s.store, s.storesDistance = s.arg(i+1), s.has(i, "STOREDIST")
		return 2
	case s.has(i, "FROMMEMBER"):
		s.readMember(i + 1)
		return 2
	case s.has(i, "FROMLONLAT"):
		s.shape.centre = s.point(i + 1)
		return 3
	case s.has(i, "BYRADIUS"):
		s.readRadius(i + 1)
		return 3
	case s.has(i, "BYBOX"):
		s.shape.isBox, s.shape.width, s.shape.height = true, s.float(i+1), s.float(i+2)
		s.readUnit(i + 3)
		return 4
	default:
		s.lose("it has an unknown option, or searches a polygon")
	}
	return 1
}

type geoMatch struct {
	scored
	metres float64
}

func (s *geoSearch) run(firstOption int) {
	for i := firstOption; i < len(s.Args) && !s.failed(); {
		i += s.readOption(i)
	}
	if s.store == nil || !s.require(s.shape.unit > 0 && (!s.any || s.most > 0)) {
		return
	}
	result := new(zset)
	for _, match := range s.nearest(s.matches()) {
		added, _ := put(&result.dictionary, match.member)
		added.value = match.score
		if s.storesDistance {
			added.value = distance(s.shape.centre, pointOf(match.score), exactTrigonometry) / s.shape.unit
		}
	}
	s.replace(s.store, &entry{typ: format.TypeZSet, collection: result})
}

func (s *geoSearch) matches() (matches []geoMatch) {
	if s.source == nil {
		return nil
	}
	order := s.source.sorted()
	for _, area := range s.shape.cells() {
		low, high := area.scores()
		for _, member := range order.from(order.search(func(m *scored) bool { return m.score >= low })) {
			if member.score >= high || s.any && int64(len(matches)) == s.most {
				break
			}
			if metres, inside := s.shape.holds(pointOf(member.score)); inside {
				matches = append(matches, geoMatch{*member, metres})
			}
		}
	}
	return matches
}

// nearest applies COUNT.
func (s *geoSearch) nearest(matches []geoMatch) []geoMatch {
	if s.most == 0 || s.most >= int64(len(matches)) {
		return matches
	}
	slices.SortFunc(matches, func(a, b geoMatch) int { return cmp.Compare(a.metres, b.metres) })
	if s.descending {
		slices.Reverse(matches)
	}
	if matches[s.most-1].metres == matches[s.most].metres {
		s.lose("its COUNT ends among members at the same distance")
	}
	return matches[:s.most]
}
