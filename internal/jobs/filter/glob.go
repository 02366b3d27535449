package filter

// MatchGlob reports whether key matches pattern as KEYS would have it: *, ?,
// classes with ^ and ranges, and backslash escapes, all on bytes.
func MatchGlob(pattern string, key []byte) bool {
	if len(key) == 0 { // which servers match only by these two
		return pattern == "" || pattern == "*"
	}
	// Only the last star is ever retried, which keeps the time within the
	// product of the two lengths.
	var afterStar string
	var retry []byte
	for len(key) > 0 {
		if len(pattern) > 0 && pattern[0] == '*' {
			pattern = pattern[1:]
			if pattern == "" {
				return true
			}
			afterStar, retry = pattern, key
			continue
		}
		if rest, ok := matchByte(pattern, key[0]); ok {
			pattern, key = rest, key[1:]
			continue
		}
		if len(retry) == 0 {
			return false
		}
		retry = retry[1:]
		pattern, key = afterStar, retry
	}
	for len(pattern) > 0 && pattern[0] == '*' {
		pattern = pattern[1:]
	}
	return pattern == ""
}

// matchByte matches c against the first token of pattern, which is no star.
func matchByte(pattern string, c byte) (rest string, ok bool) {
	switch {
	case pattern == "":
		return "", false
	case pattern[0] == '?':
		return pattern[1:], true
	case pattern[0] == '[':
		return matchClass(pattern[1:], c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return pattern[2:], pattern[1] == c
	}
	return pattern[1:], pattern[0] == c
}

func matchClass(class string, c byte) (rest string, ok bool) {
	negated := len(class) > 0 && class[0] == '^'
	if negated {
		class = class[1:]
	}
	for len(class) > 0 {
		switch {
		case class[0] == '\\' && len(class) > 1:
			ok, class = ok || class[1] == c, class[2:]
		case class[0] == ']':
			return class[1:], ok != negated
		case len(class) > 2 && class[1] == '-':
			// Servers on x86 compare these as signed.
			from, to := int8(class[0]), int8(class[2])
			ok, class = ok || int8(c) >= min(from, to) && int8(c) <= max(from, to), class[3:]
		default:
			ok, class = ok || class[0] == c, class[1:]
		}
	}
	return "", ok != negated
}
