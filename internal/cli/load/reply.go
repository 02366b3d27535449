package load

import "strconv"

// A reply is a server's answer as the client library gives it. Asking for what
// it does not hold gives a zero value.
type reply struct{ value any }

func (r reply) isNil() bool { return r.value == nil }

func (r reply) text() string {
	text, _ := r.value.(string)
	return text
}

func (r reply) number() int64 {
	if n, isNumber := r.value.(int64); isNumber {
		return n
	}
	n, _ := strconv.ParseInt(r.text(), 10, 64) // 0 if it is none
	return n
}

// err returns the error reply that an item of an array may be.
func (r reply) err() error {
	err, _ := r.value.(error)
	return err
}

func (r reply) items() []reply {
	values, _ := r.value.([]any)
	items := make([]reply, len(values))
	for i, value := range values {
		items[i] = reply{value}
	}
	return items
}

// item returns an item of an array, counting from the end if index is negative.
func (r reply) item(index int) reply {
	values, _ := r.value.([]any)
	if index < 0 {
		index += len(values)
	}
	if index < 0 || index >= len(values) {
		return reply{}
	}
	return reply{values[index]}
}

// field returns what follows name in an array of names and values.
func (r reply) field(name string) reply {
	items := r.items()
	for i := 0; i+1 < len(items); i += 2 {
		if items[i].text() == name {
			return items[i+1]
		}
	}
	return reply{}
}
