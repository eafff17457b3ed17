package player

// Counts is what players have seen.
type Counts struct {
	// PayloadBytes leaves out RTP headers and RTCP.
	PayloadBytes int64 `json:"payload_bytes"`
	Packets      int64 `json:"packets"`
	// DroppedPackets are those that the emulated link lost.
	DroppedPackets int64   `json:"dropped_packets"`
	Stalls         int64   `json:"stalls"`
	StallSeconds   float64 `json:"stall_seconds"`
	// MidGOPStarts are the starts and seeks whose first picture was no keyframe.
	MidGOPStarts int64  `json:"mid_gop_starts"`
	Faults       Faults `json:"faults"`
}

// Faults is what was wrong with the media before it met the emulated link.
type Faults struct {
	LostPackets       int64 `json:"lost_packets"`
	MisorderedPackets int64 `json:"misordered_packets"`
	MalformedPackets  int64 `json:"malformed_packets"`
	TimestampJumps    int64 `json:"timestamp_jumps"`
	// KeyframeNotFirst is MidGOPStarts without live streams, where they are normal.
	KeyframeNotFirst int64 `json:"keyframe_not_first"`
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.PayloadBytes += other.PayloadBytes
	c.Packets += other.Packets
	c.DroppedPackets += other.DroppedPackets
	c.Stalls += other.Stalls
	c.StallSeconds += other.StallSeconds
	c.MidGOPStarts += other.MidGOPStarts
	c.Faults.LostPackets += other.Faults.LostPackets
	c.Faults.MisorderedPackets += other.Faults.MisorderedPackets
	c.Faults.MalformedPackets += other.Faults.MalformedPackets
	c.Faults.TimestampJumps += other.Faults.TimestampJumps
	c.Faults.KeyframeNotFirst += other.Faults.KeyframeNotFirst
}

// Total is the number of faults of any kind.
func (f Faults) Total() int64 {
	return f.LostPackets + f.MisorderedPackets + f.MalformedPackets + f.TimestampJumps + f.KeyframeNotFirst
}
