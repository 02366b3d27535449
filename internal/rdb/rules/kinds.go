package rules

import "github.com/rdbzl/rdbzl/format"

// IsCollection reports whether values of the type are a counted run of
// elements of one shape: a list, set, sorted set or hash.
func IsCollection(t format.Type) bool {
	return t == format.TypeList || t == format.TypeSet || t == format.TypeZSet || t == format.TypeHash
}

// IsUniversal reports whether every server has the type.
func IsUniversal(t format.Type) bool { return t == format.TypeString || IsCollection(t) }

// IsEncoded reports whether values of the type are known only as their bytes.
func IsEncoded(t format.Type) bool { return t == format.TypeModule || t == format.TypeOpaque }

// HasUniqueElements reports whether a value of the type may hold each member,
// field or index only once.
func HasUniqueElements(t format.Type) bool {
	return t == format.TypeSet || t == format.TypeZSet || t == format.TypeHash || t == format.TypeArray
}

// StreamHasCounters reports whether a stream layout records the first id, the
// largest deleted id, and the entries added and read.
func StreamHasCounters(e format.Encoding) bool {
	return e == format.EncodingStream2 || StreamHasActiveTimes(e)
}

// StreamHasActiveTimes reports whether it records when consumers last read.
func StreamHasActiveTimes(e format.Encoding) bool {
	return e == format.EncodingStream3 || StreamHasIdempotency(e)
}

// StreamHasIdempotency reports whether it records idempotent producers.
func StreamHasIdempotency(e format.Encoding) bool {
	return e == format.EncodingStream4 || StreamHasUnowned(e)
}

// StreamHasUnowned reports whether it can hold pending entries with no consumer.
func StreamHasUnowned(e format.Encoding) bool { return e == format.EncodingStream5 }

// IsGroupPart reports whether an element starts a consumer group or lies in one.
func IsGroupPart(kind format.ElementKind) bool {
	switch kind {
	case format.StreamGroup, format.StreamPending, format.StreamConsumer, format.StreamOwned, format.StreamUnowned:
		return true
	}
	return false
}

// IsIdempotencyPart reports whether an element is about idempotent producers.
func IsIdempotencyPart(kind format.ElementKind) bool {
	switch kind {
	case format.StreamIdempotency, format.StreamProducer, format.StreamProduced, format.StreamIdempotencyTotals:
		return true
	}
	return false
}
