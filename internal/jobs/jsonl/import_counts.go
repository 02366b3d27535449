package jsonl

import "fmt"

// Counts describe the records of an import.
type Counts struct {
	Records, Keys uint64
	// inSeconds and tooEarly are the expiries that cannot be meant as they stand.
	inSeconds, tooEarly oddity
	encodings           oddity
}

// An oddity is something that is imported as it stands, though it looks like a slip.
type oddity struct {
	count     uint64
	firstLine int64
}

func (o *oddity) add(other oddity) {
	if o.count == 0 {
		o.firstLine = other.firstLine
	}
	o.count += other.count
}

func (c *Counts) addKey(r *record, hasEncoding bool) {
	c.Records, c.Keys = c.Records+1, c.Keys+1
	if r.HasExpiry {
		c.addExpiry(r.ExpireMS, r.Offset)
	}
	if hasEncoding {
		c.encodings.add(oddity{1, r.Offset})
	}
}

// addExpiry looks for times before March 1973, which no server's clock shows. As
// seconds, those from 10^9 up are the years 2001 to 5138.
func (c *Counts) addExpiry(ms, line int64) {
	switch {
	case ms >= 1e11:
	case ms >= 1e9:
		c.inSeconds.add(oddity{1, line})
	default:
		c.tooEarly.add(oddity{1, line})
	}
}

// take moves into c the counts of later records.
func (c *Counts) take(later *Counts) {
	c.Records, c.Keys = c.Records+later.Records, c.Keys+later.Keys
	c.inSeconds.add(later.inSeconds)
	c.tooEarly.add(later.tooEarly)
	c.encodings.add(later.encodings)
	*later = Counts{}
}

// Warnings describes what was imported as it stood, but is probably not what was meant.
func (c *Counts) Warnings() (warnings []string) {
	add := func(o oddity, text string) {
		if o.count == 1 {
			warnings = append(warnings, fmt.Sprintf("line %d: %s", o.firstLine, text))
		} else if o.count > 1 {
			warnings = append(warnings, fmt.Sprintf("line %d and %d more: %s", o.firstLine, o.count-1, text))
		}
	}
	add(c.inSeconds, `"expire_ms" looks like seconds, but is read as Unix milliseconds, so it has long expired; multiply it by 1000`)
	add(c.tooEarly, `"expire_ms" is a point in time in Unix milliseconds, not a time to live in seconds, and this one has long expired; add the current time, or leave it out for no expiry`)
	add(c.encodings, `"encoding" has no effect; each value gets the encoding that the target would choose for it`)
	return warnings
}
