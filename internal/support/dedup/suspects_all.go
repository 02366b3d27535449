package dedup

// All reports whether the duplicates outgrew the budget, so that Has is true of
// every digest.
func (s Suspects) All() bool {
	_, all := s[everything]
	return all
}
