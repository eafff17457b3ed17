package concepts

import (
	"fmt"
	"slices"
)

// Programme is what is known of a kind of programme before any training. The
// zero Programme takes its concepts and their order from the labels alone.
type Programme struct {
	// Concepts, if any, are the only ones that labels may name.
	Concepts []string
	// Follows gives the concepts that usually come after each.
	Follows map[string][]string
}

// ProgrammeNamed returns the programme model "news" or "soccer". The concepts
// are those of Chattopadhyay and others, who do not give their order.
func ProgrammeNamed(name string) (Programme, error) {
	switch name {
	case "news":
		const anchor, news, sports, commercial, weather, header = "News Anchor", "News", "Sports News", "Commercial", "Weather Forecast", "Program Header"
		return Programme{[]string{anchor, news, sports, commercial, weather, header}, map[string][]string{
			header:     {anchor, commercial},
			anchor:     {news, sports, weather, commercial, header},
			news:       {anchor},
			sports:     {anchor, commercial},
			weather:    {anchor, commercial},
			commercial: {header, anchor},
		}}, nil
	case "soccer":
		const wide, closeUp, replay = "Zoom Out", "Close Up", "Replay"
		return Programme{[]string{wide, closeUp, replay}, map[string][]string{
			wide: {closeUp}, closeUp: {wide, replay}, replay: {wide, closeUp},
		}}, nil
	default:
		return Programme{}, fmt.Errorf("unknown programme model %q: choose news or soccer", name)
	}
}

// prior returns how many times b is taken to have followed a before any label.
func (p Programme) prior(a, b string) float64 {
	const usual, unusual = 3, 0.3
	if slices.Contains(p.Follows[a], b) {
		return usual
	}
	return unusual
}
