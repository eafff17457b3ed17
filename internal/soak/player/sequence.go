package player

// sequence checks a track's sequence numbers.
type sequence struct {
	known   bool
	next    uint32 // with the count of wraps in its upper half
	missing uint64 // bit i is set if next-1-i has not come
}

// expect forgets the past. If known, the next packet should have that number.
func (s *sequence) expect(number uint16, known bool) {
	*s = sequence{known: known, next: s.next&^0xffff | uint32(number)}
}

// take returns how many packets were skipped before this one, or -1 if it is
// late or repeated.
func (s *sequence) take(number uint16, faults *Faults) (skipped int) {
	const maxLate = 512 // a greater step back is a restart, to be followed
	skipped = int(int16(number - uint16(s.next)))
	switch {
	case !s.known:
		skipped = 0
		s.expect(number, true)
	case skipped < -maxLate:
		faults.MisorderedPackets++
		skipped = 0
		s.expect(number, true)
	case skipped < 0:
		faults.MisorderedPackets++
		if bit := uint64(1) << (-skipped - 1); s.missing&bit != 0 {
			s.missing &^= bit
			faults.LostPackets--
		}
		return -1
	}
	faults.LostPackets += int64(skipped)
	s.next += uint32(skipped) + 1
	s.missing = (s.missing<<skipped | (1<<skipped - 1)) << 1
	return skipped
}
