package memmodel

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// A serverCase is a snapshot on which a model is held against its server. The
// recorded figures belong to its content, so record them anew if that changes.
type serverCase struct {
	name string
	file builder
	// every is the distance between the keys that are compared.
	every int
	// near is the percentage of keys that must be within 2%.
	near float64
	// large says that used_memory stands out from the server's own buffers, and
	// slow that -short leaves the case out.
	large, slow, edges bool
}

var serverCases = []serverCase{
	{name: "mixed", file: cached(mixed), every: 1, near: 97, large: true, slow: true},
	{name: "small keys", file: always(9, cached(smallKeys)), every: 97, near: 97, large: true, slow: true},
	{name: "edges", file: cachedEdges, every: 1, near: 97, edges: true, large: true},
	{name: "edges from RDB 6", file: always(6, cachedEdges), every: 1, near: 97, edges: true, slow: true},
	{name: "edges from RDB 9", file: always(9, cachedEdges), every: 1, near: 97, edges: true, slow: true},
	{name: "strings", file: always(9, cached(stringKeys)), every: 1, near: 100},
	{name: "streams", file: fixture("redis-6.2.16/streams"), every: 1, near: 100},
	{name: "field expiry", file: cached(expiringFields), every: 1, near: 97, edges: true, large: true, slow: true},
	{name: "groups", file: cached(consumerGroups), every: 1, near: 100},
	{name: "arrays", file: cached(arrays), every: 1, near: 100},
}

var cachedEdges = cached(edges)

// A builder returns a snapshot for a server that writes a version, or nil if
// that server cannot hold it.
type builder func(*testing.T, format.Version) []byte

func always(version int, build builder) builder {
	return func(t *testing.T, _ format.Version) []byte { return build(t, format.RDB(version)) }
}

func cached(build builder) builder {
	files := map[format.Version][]byte{}
	return func(t *testing.T, version format.Version) []byte {
		if files[version] == nil {
			files[version] = build(t, version)
		}
		return files[version]
	}
}

func fixture(name string) builder {
	return func(t *testing.T, _ format.Version) []byte { return testenv.Read(t, testenv.Fixture(name)) }
}

func mixed(t *testing.T, version format.Version) []byte {
	var file bytes.Buffer
	testenv.Check(t, workload.Mixed.Write(&file, version, 0.02))
	return file.Bytes()
}

// smallKeys is in RDB 9, with the size hint that a server writes.
func smallKeys(*testing.T, format.Version) []byte {
	const count = 140_000
	var records strings.Builder
	for i := range count {
		records.WriteString("\xfc" + rdbbytes.I64(rdbbytes.Far) + rdbbytes.Key(0, "s:"+strconv.Itoa(i), rdbbytes.Str("token"+strconv.Itoa(i%1000))))
	}
	return rdbbytes.File("REDIS0009", "\xfe\x00\xfb"+rdbbytes.Len(count, count), records.String())
}

func written(t *testing.T, keys []rdbbytes.Whole, version format.Version) []byte {
	file, err := rdbbytes.WriteKeys(keys, version, nil)
	testenv.Check(t, err)
	return file
}

func whole(t format.Type, name string, expires bool, elements ...format.Element) rdbbytes.Whole {
	key := rdbbytes.Whole{Record: format.Record{Type: t, Key: []byte(name), HasExpiry: expires}, Elements: elements}
	if expires {
		key.ExpireMS = rdbbytes.Far
	}
	return key
}

func text(length int) format.Value { return format.Text(strings.Repeat("x", length)) }

// stringKeys crosses the lengths of names and values at which a string is embedded.
func stringKeys(t *testing.T, version format.Version) []byte {
	var keys []rdbbytes.Whole
	for _, nameLength := range []int{4, 5, 13, 21, 22, 31, 32, 33, 40, 127, 128, 254} {
		for length := -2; length < 130; length++ {
			value := format.Int(int64(-length * 6000))
			if length >= 0 {
				value = text(length)
			}
			for expires := range 2 {
				name := fmt.Sprintf("%0*d", nameLength, 2*(length+2)+expires)
				keys = append(keys, whole(format.TypeString, name, expires == 1, format.Element{Value: value}))
			}
		}
	}
	return written(t, keys, version)
}

// edges has collections on both sides of each threshold of an encoding.
func edges(t *testing.T, version format.Version) []byte {
	random := rand.New(rand.NewPCG(1, 1))
	types := []format.Type{format.TypeList, format.TypeSet, format.TypeZSet, format.TypeHash, format.TypeStream}
	if !version.Holds(format.EncodingStream) {
		types = types[:4]
	}
	sizes := []int{1, 2, 3, 5, 20, 100, 128, 129, 512, 513}
	odd := []format.Value{text(0), text(31), text(32), text(64), text(65), text(130), text(9000), format.Int(-1), format.Int(1 << 40)}
	var keys []rdbbytes.Whole
	for i := range 500 {
		key := whole(types[i%len(types)], strings.Repeat("k", i%50)+strconv.Itoa(i), random.IntN(2) == 0)
		numbers, oddAt, oddValue := random.IntN(2) == 0, random.IntN(6), odd[random.IntN(len(odd))]
		expiring := key.Type == format.TypeHash && version.Number >= 12 && random.IntN(2) == 0
		for n := range sizes[random.IntN(len(sizes))] {
			e := format.Element{Value: format.Text("v" + strconv.Itoa(n))}
			if n == oddAt {
				e.Value = oddValue
			} else if numbers {
				e.Value = format.Int(int64(n)*77 + 5000)
			}
			switch key.Type {
			case format.TypeZSet:
				e.Score = float64(n*n) / 10
			case format.TypeHash:
				e.Field = format.Int(int64(n))
			case format.TypeStream:
				id := format.StreamID{MS: uint64(1 + 100*(n/3)), Seq: uint64(7 + n%3)}
				e = format.Element{Kind: format.StreamEntry, Stream: &format.StreamPart{ID: id, Fields: []format.Value{text(1), e.Value}}}
			}
			if expiring && n%3 != 1 {
				e.HasExpiry, e.ExpireMS = true, rdbbytes.Far+int64(n*7919%1000)
			}
			key.Elements = append(key.Elements, e)
		}
		keys = append(keys, key)
	}
	return written(t, keys, version)
}

// expiringFields has hashes whose expiries are all alike, close together or far apart.
func expiringFields(t *testing.T, version format.Version) []byte {
	if version.Number < 12 {
		return nil
	}
	random := rand.New(rand.NewPCG(1, 1))
	var keys []rdbbytes.Whole
	for _, count := range []int{1, 2, 127, 128, 600, 3000} {
		for _, span := range []int64{1, 5000, 60_000, 3_600_000, 1e9} {
			key := whole(format.TypeHash, fmt.Sprint(count, "/", span), false)
			for n := range count {
				key.Elements = append(key.Elements, format.Element{Field: format.Int(int64(n)), Value: text(n % 60), HasExpiry: true, ExpireMS: rdbbytes.Far + random.Int64N(span)})
			}
			keys = append(keys, key)
		}
	}
	return written(t, keys, version)
}

// consumerGroups has streams whose groups share some of their pending entries.
func consumerGroups(t *testing.T, version format.Version) []byte {
	part := func(kind format.ElementKind, p format.StreamPart) format.Element {
		return format.Element{Kind: kind, Stream: &p}
	}
	id := func(n int) format.StreamID {
		return format.StreamID{MS: 1_700_000_000_000 + uint64(n*n), Seq: uint64(n % 2)}
	}
	var keys []rdbbytes.Whole
	for _, count := range []int{1, 10, 400} {
		key := whole(format.TypeStream, strconv.Itoa(count), false)
		for n := range count {
			key.Elements = append(key.Elements, part(format.StreamEntry, format.StreamPart{ID: id(n), Fields: []format.Value{text(1), text(1)}}))
		}
		key.Elements = append(key.Elements, part(format.StreamState, format.StreamPart{ID: id(count), Length: uint64(count)}))
		for group, name := range []string{"mail", "mailers", "search"} {
			var owned []format.Element
			key.Elements = append(key.Elements, part(format.StreamGroup, format.StreamPart{Name: format.Text(name), ID: id(count - 1)}))
			for n := 0; n < count; n += group + 1 {
				key.Elements = append(key.Elements, part(format.StreamPending, format.StreamPart{ID: id(n), DeliveryMS: int64(n * 7919 % 5000), DeliveryCount: 1}))
				owned = append(owned, part(format.StreamOwned, format.StreamPart{ID: id(n)}))
			}
			key.Elements = append(append(key.Elements, part(format.StreamConsumer, format.StreamPart{Name: format.Text("worker-1")})), owned...)
			key.Elements = append(key.Elements, part(format.StreamConsumer, format.StreamPart{Name: format.Text("worker-2")}))
		}
		keys = append(keys, key)
	}
	return written(t, keys, version)
}

// arrays has them sparse and dense, with small and large directories.
func arrays(t *testing.T, version format.Version) []byte {
	if !version.Holds(format.EncodingArray) {
		return nil
	}
	items := []format.Element{
		{Value: format.Int(7)}, {Value: format.Int(1 << 61)}, {Value: format.Int(1<<61 - 1)}, {Value: text(7)}, {Value: text(8)}, {Value: text(15)},
		{Kind: format.ArrayFloat, Score: 1.5},
	}
	var keys []rdbbytes.Whole
	for _, count := range []int{1, 4, 5, 9, 10, 11, 16, 17, 300, 5000} {
		for _, start := range []uint64{0, 4090, 1 << 23, 1 << 50} {
			for _, step := range []uint64{1, 3, 500, 1 << 22} {
				key := whole(format.TypeArray, fmt.Sprint(count, "/", start, "/", step), false)
				for i := range min(count, int(1<<28/step)) {
					e := items[(i+count)%len(items)]
					e.Index = start + uint64(i)*step
					key.Elements = append(key.Elements, e)
				}
				keys = append(keys, key)
			}
		}
	}
	return written(t, append(keys, whole(format.TypeArray, "long", true, format.Element{Value: text(32_767)}, format.Element{Index: 1, Value: text(40_955)})), version)
}

// A measuredKey is what a model says of a key.
type measuredKey struct {
	format.Record
	Usage
}

// measure returns the keys of a file, and what they add to used_memory.
func measure(t *testing.T, model Model, file []byte) (keys []measuredKey, used uint64) {
	t.Helper()
	d, err := decode.New(bytes.NewReader(file), decode.Options{})
	testenv.Check(t, err)
	defer d.Close()
	meter, sized := Meter{Model: &model}, false
	counts, expiring := map[int]uint64{}, map[int]uint64{}
	for r, err := d.Next(); err != io.EOF; r, err = d.Next() {
		testenv.Check(t, err)
		sized = sized || r.Type == format.TypeSizeHint
		if !r.Type.IsKey() {
			continue
		}
		key := measuredKey{Record: *r.Clone()}
		testenv.Check(t, meter.Measure(r, d, &key.Usage))
		keys, used = append(keys, key), used+key.Allocated
		counts[r.DB]++
		if r.HasExpiry {
			expiring[r.DB]++
		}
	}
	for db, count := range counts {
		used += model.Keyspace(count, expiring[db], sized)
	}
	return keys, used
}
