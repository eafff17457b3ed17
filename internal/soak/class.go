package soak

import (
	"time"

	"github.com/transcache/transcache/internal/soak/player"
)

// Class is a kind of device.
type Class struct {
	Name      string
	UserAgent string
	// Bandwidth is stated to the server, in bits a second, unless it is 0.
	Bandwidth int64
	player.Device
}

// Classes returns a device for each of the daemon's default classes.
func Classes() []Class {
	const kbit, mbit = 1000, 1000_000
	return []Class{
		{
			Name: "tv", UserAgent: "Mozilla/5.0 (SMART-TV; Linux; Tizen 7.0) transcache-soak",
			Device: player.Device{Rate: 50 * mbit, Buffer: 2 * time.Second},
		},
		{
			Name: "laptop", UserAgent: "Mozilla/5.0 (Windows NT 10.0; Win64; x64) transcache-soak",
			Device: player.Device{Rate: 20 * mbit, Loss: 0.001, Buffer: time.Second},
		},
		{
			Name: "tablet", UserAgent: "Mozilla/5.0 (iPad; CPU OS 17_0 like Mac OS X) transcache-soak",
			Device: player.Device{Rate: 8 * mbit, Loss: 0.002, Buffer: time.Second},
		},
		{
			Name: "phone", UserAgent: "Mozilla/5.0 (Linux; Android 14; Mobile) transcache-soak",
			Device: player.Device{Rate: 3 * mbit, Loss: 0.005, Buffer: time.Second},
		},
		{
			Name: "lowlink", UserAgent: "transcache-soak", Bandwidth: 500 * kbit,
			Device: player.Device{Rate: 500 * kbit, Loss: 0.01, Buffer: 2 * time.Second},
		},
	}
}
