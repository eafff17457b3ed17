package configs

import "runtime"

// Cores returns the cores that transcoding may use: MaxCPU, as far as the
// process has them.
func (c Config) Cores() float64 {
	cores := float64(runtime.GOMAXPROCS(0))
	if c.MaxCPU > 0 {
		return min(cores, c.MaxCPU)
	}
	return cores
}
